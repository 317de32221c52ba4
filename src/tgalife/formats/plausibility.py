"""Question readings that no thermobalance could have produced."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats.columns import Column
from tgalife.kinetics.curves.segments import GAIN_SHARE, find_segments, main_segment

BELOW_ZERO_SHARE = 0.1  # of the first mass; drift and buoyancy may take a small sample so far
_FAR_BELOW_ZERO_SHARE = 0.3
_FAST_K_PER_MIN = 110.0  # 100 is in common use, and 2 K/min would read as 120
_RAMP_SHARE = 0.15  # the jump to a hold takes less of its run
_POSSIBLE_K = (100.0, 3300.0)
_USUAL_K = (263.0, 2100.0)
_USUAL_K_PER_MIN = (0.002, 600.0)
_USUAL_MG = (0.02, 200_000.0)


def check_temperatures(
    temperature_k: Floats, lines: NDArray[np.int64], column: Column, source: str
) -> None:
    outside = (temperature_k < _POSSIBLE_K[0]) | (temperature_k > _POSSIBLE_K[1])
    if outside.any():
        at = int(outside.argmax())
        raise InputError(
            f"{source}, line {lines[at]}: {column}, read in {column.unit.symbol}, gives "
            f"{temperature_k[at] - ZERO_CELSIUS_K:.6g} °C, which no TGA reaches; correct the "
            "value, or the unit with --temperature-unit."
        )


def question(
    curve: Curve, lines: NDArray[np.int64], is_blank: bool, could_be_minutes: bool
) -> Iterator[Finding]:
    low_k, high_k = float(curve.temperature_k.min()), float(curve.temperature_k.max())
    if low_k < _USUAL_K[0] or high_k > _USUAL_K[1]:
        yield Finding(
            "implausible-temperature",
            f"The run spans {low_k - ZERO_CELSIUS_K:.0f} to {high_k - ZERO_CELSIUS_K:.0f} °C, "
            "beyond nearly every TGA. If the unit is wrong, give --temperature-unit.",
        )
    yield from _of_rate(curve.time_s, curve.temperature_k, could_be_minutes)
    if not is_blank:  # it weighs nothing, so any noise would pass for a spike
        yield from _of_mass(curve, lines)


def _of_rate(time_s: Floats, temperature_k: Floats, could_be_minutes: bool) -> Iterator[Finding]:
    """Over the middle of the rise, where the run has a rise to speak of."""
    rise_k = float(temperature_k.max() - temperature_k[0])
    if rise_k < 20:
        return
    a, b = (int(np.argmax(temperature_k >= temperature_k[0] + s * rise_k)) for s in (0.2, 0.9))
    if not (taken_s := float(time_s[b] - time_s[a - 1])):
        return
    rate = 60 * float(temperature_k[b] - temperature_k[a - 1]) / taken_s
    is_mostly_ramp = taken_s > _RAMP_SHARE * float(time_s[-1] - time_s[0])
    if could_be_minutes and is_mostly_ramp and rate > _FAST_K_PER_MIN:
        yield Finding(
            "implausible-rate",
            f"The sample heats at about {rate:.3g} K/min. If the seconds are really minutes, "
            f"that is {rate / 60:.3g} K/min: give --time-unit min. If not, --time-unit s says so.",
        )
    elif not _USUAL_K_PER_MIN[0] <= rate <= _USUAL_K_PER_MIN[1]:
        yield Finding(
            "implausible-rate",
            f"The sample heats at about {rate:.3g} K/min, beyond nearly every TGA. "
            "If the unit of time is wrong, give --time-unit.",
        )


def _of_mass(curve: Curve, lines: NDArray[np.int64]) -> Iterator[Finding]:
    mass, relative = curve.mass_mg, curve.info.mass_is_relative
    start = float(np.median(mass[:3]))
    low, high = (50, 150) if relative else _USUAL_MG
    if not low <= start <= high:
        yield Finding(
            "implausible-mass",
            f"The mass starts at {start:.4g} {'%' if relative else 'mg'}. "
            "If the unit is wrong, give --mass-unit.",
        )
    limits = ("temperature", curve.temperature_k, 30), ("mass", mass, abs(start) / 10)
    for name, values, limit in limits:
        if (at := _spike(values, limit)) is not None:
            yield Finding(
                "reading-spike",
                f"The {name} in line {lines[at]}, at {curve.time_s[at] / 60:.1f} min, lies far from "
                "the readings beside it. If it is damaged, delete the row, or keep it out of the window.",
            )
    if start <= 0:
        return
    if np.count_nonzero(mass < -BELOW_ZERO_SHARE * start) > 2:
        lowest = float(mass.min()) / start
        yield Finding(
            "mass-below-zero",
            f"The mass falls to {100 * lowest:.0f} % of the first, so the balance drifted or was "
            "not tared, or the sample's mass is wrong. Subtract a blank, or give --sample-mass.",
            "unreliable" if lowest < -_FAR_BELOW_ZERO_SHARE else "caution",
        )
    if mass.max() > (1 + GAIN_SHARE) * start and (main := main_segment(find_segments(curve))).gains:
        yield Finding(
            "mass-gain",
            f"The sample gains {-100 * main.loss_mg / start:.3g} %, far more than it loses, as a "
            "metal does in air. No life by loss follows from it. If it should lose mass, check "
            "--mass-column and the column's sign.",
        )


def _spike(values: Floats, limit: float) -> int | None:
    """The first reading that leaps away and straight back, or leaps at either end."""
    steps = np.diff(values)
    leaps = np.flatnonzero((steps > limit) | (steps < -limit))
    if not leaps.size or steps.size < 10:
        return None
    if leaps[0] == 0 and abs(steps[1]) < limit / 10:
        return 0
    back = (np.diff(leaps) == 1) & (steps[leaps[:-1]] * steps[leaps[1:]] < 0)
    if back.any():
        return int(leaps[back.argmax()]) + 1
    return steps.size if leaps[-1] == steps.size - 1 and abs(steps[-2]) < limit / 10 else None
