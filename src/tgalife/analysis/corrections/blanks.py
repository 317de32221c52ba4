"""Subtracting an empty pan's run, which holds the buoyancy of the same programme."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError

_BINS = 200
_SAME_PROGRAMME_K = 5.0
_SHORT_K = 25.0
_EMPTY_SHARE = 0.2  # of the sample
_MOST_BUOYANCY_MG = 1.0


class Blank(NamedTuple):
    time_s: Floats  # since its start
    temperature_k: Floats
    mass_mg: Floats


def less_blank(curve: Curve, blanks: Sequence[Blank]) -> Curve:
    """By time, if a blank had the same programme; otherwise by temperature, from the nearest.

    Blanks of one programme are averaged.
    """
    if curve.info.blank_subtracted:
        return curve
    if curve.info.mass_is_relative:
        raise InputError("a blank is in mg, and this run in %. Give --sample-mass, or export mg.")
    time_s = curve.time_s - curve.time_s[0]
    gaps_k = [
        float(np.quantile(np.abs(np.interp(time_s, at_s, at_k) - curve.temperature_k), 0.9))
        for at_s, at_k, _ in blanks
    ]
    alike = [one for one, gap_k in zip(blanks, gaps_k, strict=True) if gap_k < _SAME_PROGRAMME_K]
    if alike:
        added_mg = np.mean([np.interp(time_s, at_s, mass_mg) for at_s, _, mass_mg in alike], axis=0)
    else:
        added_mg = _by_temperature(curve, [blanks[index] for index in np.argsort(gaps_k)])
    if np.ptp(added_mg) > _EMPTY_SHARE * max(abs(curve.mass_mg[0]), np.ptp(curve.mass_mg)):
        raise InputError(
            f"its blank changes by {np.ptp(added_mg):.3g} mg, too much for an empty pan. "
            "Check which files are the blanks."
        )
    if abs(added_mg[0]) > min(_MOST_BUOYANCY_MG, abs(curve.mass_mg[0]) / 2):  # it was not tared
        added_mg = added_mg - added_mg[0]
    mass_mg = curve.mass_mg - added_mg
    findings = tuple(one for one in curve.info.findings if one.code != "baseline-unsubtracted")
    info = replace(curve.info, findings=findings)
    return Curve(curve.time_s, curve.temperature_k, mass_mg, curve.source, info)


def smoothed(blank: Curve) -> Blank:
    """So that it adds next to no noise. The bins follow a quick heat-up too."""
    if blank.info.mass_is_relative:
        raise InputError(f"{blank.source or 'a blank'}: a blank needs masses in mg. Export it so.")
    time_s = blank.time_s - blank.time_s[0]
    heated_k = np.maximum.accumulate(blank.temperature_k) - blank.temperature_k[0]
    path = time_s / max(time_s[-1], 1) + heated_k / max(heated_k[-1], 100)
    cuts = np.unique(path.searchsorted(np.linspace(0, path[-1], _BINS)[1:-1]))
    parts = [part for part in np.split(np.arange(len(blank)), cuts) if part.size]
    at_s, at_k, mass_mg = (
        np.array([np.median(column[part]) for part in parts])
        for column in (time_s, blank.temperature_k, blank.mass_mg)
    )
    return Blank(at_s, at_k, mass_mg)


def _by_temperature(curve: Curve, nearest_first: list[Blank]) -> Floats:
    low_k, high_k = curve.temperature_k.min(), curve.temperature_k.max()
    for _, at_k, mass_mg in nearest_first:
        if at_k.min() < low_k + _SHORT_K and at_k.max() > high_k - _SHORT_K:
            heating = slice(int(at_k.argmax()) + 1)
            rising_k = np.maximum.accumulate(at_k[heating])
            return np.interp(curve.temperature_k, rising_k, mass_mg[heating])
    if high_k - low_k < _SHORT_K:  # at one temperature, buoyancy is part of the starting mass
        return np.zeros(len(curve))
    raise InputError(
        f"no blank covers its {low_k - ZERO_CELSIUS_K:.0f} to {high_k - ZERO_CELSIUS_K:.0f} °C. "
        "Run an empty pan through the same programme."
    )
