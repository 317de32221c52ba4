"""Curie-point runs in, the thermocouple's offset and lag out."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from tgalife.analysis.checks.calibration import DRIFT_K
from tgalife.analysis.checks.conditions import gas_of_all
from tgalife.analysis.checks.windows import file_findings
from tgalife.analysis.refusals import with_file_findings
from tgalife.analysis.results.calibration import Calibration, CuriePoint
from tgalife.analysis.runs import curve_list, name_of
from tgalife.analysis.settings import plain
from tgalife.clock import utc_now
from tgalife.config.calibration import RATES_APART, STANDARDS_APART_K, Standard
from tgalife.config.loading import validate
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.errors import InputError, refuse
from tgalife.findings import Finding
from tgalife.kinetics.instrument.curie import SEARCH_K, find_transition, heatings, offset_and_lag

_SUBJECT = "Cannot calibrate"
_UNKNOWN_TILT = 0.005  # K for each K, with one standard
# A flake of metal and a polymer do not follow the pan quite alike.
_OWN_LAG_S = 1.0
_LOOSE_K, _LARGE_OFFSET_K, _DRIFT_S = 1.5, 10.0, 5.0


@with_file_findings
def calibrate(
    curves: Iterable[Curve],
    standards: Mapping[str, float | tuple[float, float]],
    *,
    gas: str | None = None,
    pan: str | None = None,
) -> Calibration:
    """The thermocouple's offset and lag, from runs under a magnet at two or more heating rates.

    `standards` gives each certificate's Curie point in °C, or that and its standard deviation, as
    in {"nickel": 358.2, "alumel": (152.6, 0.5)}. `gas` and `pan` are the files' unless given.
    Raises InputError.
    """
    if not isinstance(standards, Mapping) or not standards:
        raise InputError('standards must give each certificate\'s value, as {"nickel": 358.2}.')
    certified = []
    for name, given in standards.items():
        numbers = given if isinstance(given, tuple | list) else (given,)
        values = dict(zip(("curie_c", "sd_k"), map(plain, numbers), strict=False))
        certified.append(validate(Standard, {"name": name, **values}, f"the standard {name}"))
    return calibration_of(curve_list("curves", curves), certified, gas, pan)


def calibration_of(
    curves: Sequence[Curve], standards: Sequence[Standard], gas: str | None, pan: str | None
) -> Calibration:
    points, findings = _points(curves, standards), list(file_findings(enumerate(curves)))
    true_c, read_c, rates = np.transpose(
        [(point.certified_c, point.measured_c, point.rate_k_per_min) for point in points]
    )
    _require_two_rates(points)
    found = offset_and_lag(true_c, read_c, rates)
    used = [one for one in standards if any(point.standard == one.name for point in points)]
    certificate_k = max(one.sd_k for one in used)
    tilt_sd = _UNKNOWN_TILT
    if found.tilt_sd is not None:
        used_c = np.array([one.curie_c for one in used])
        tilt_sd = math.hypot(found.tilt_sd, certificate_k / np.linalg.norm(used_c - used_c.mean()))
    if unused := [one.name for one in standards if one not in used]:
        message = f"no run shows the step of {', '.join(unused)}. Check its certificate's value."
        findings.append(Finding("standard_not_found", message))
    days = [curve.info.run_on for curve in curves if curve.info.run_on]
    pans = sorted({curve.info.pan for curve in curves if curve.info.pan})
    calibration = Calibration(
        made_at=datetime.fromisoformat(max(days)).replace(tzinfo=UTC) if days else utc_now(),
        gas=gas or gas_of_all(curves),
        pan=pan or " and ".join(pans) or None,
        centre_c=float(true_c.mean()),
        offset_k=found.offset_k,
        tilt_k_per_k=found.tilt,
        lag_s=found.lag_s,
        mean_rate_k_per_min=float(rates.mean()),
        offset_sd_k=math.hypot(
            found.scatter_k / len(points) ** 0.5, certificate_k / len(used) ** 0.5
        ),
        tilt_sd_k_per_k=tilt_sd,
        lag_sd_s=math.hypot(found.lag_sd_s, _OWN_LAG_S),
        points=tuple(points),
        simulated=any(curve.info.simulated for curve in curves),
    )
    return replace(calibration, findings=(*findings, *_doubts(calibration, found.scatter_k)))


def against_last(calibration: Calibration, last: Calibration | None) -> Calibration:
    """With a finding, if the instrument has drifted since."""
    if last is None:
        return calibration
    at_c = calibration.centre_c
    moved_k = calibration.offset_at(at_c) - last.offset_at(at_c)
    moved_s = calibration.lag_s - last.lag_s
    doubt_k = 2 * math.hypot(calibration.offset_sd_at(at_c), last.offset_sd_at(at_c))
    doubt_s = 2 * math.hypot(calibration.lag_sd_s, last.lag_sd_s)
    if abs(moved_k) < max(DRIFT_K, doubt_k) and abs(moved_s) < max(_DRIFT_S, doubt_s):
        return calibration
    drifted = Finding(
        "calibration_drifted",
        f"since {last.name}, the offset has moved by {moved_k:+.1f} K and the lag by "
        f"{moved_s:+.0f} s. Check the thermocouple's place, and doubt the runs in between.",
    )
    return replace(calibration, findings=(*calibration.findings, drifted))


def _points(curves: Sequence[Curve], standards: Sequence[Standard]) -> list[CuriePoint]:
    ordered_c = sorted(one.curie_c for one in standards)
    if len(ordered_c) > 1 and min(np.diff(ordered_c)) < STANDARDS_APART_K:
        raise InputError(
            f"{_SUBJECT}: two standards lie within {STANDARDS_APART_K:g} K, so their steps cannot be "
            "told apart. Give one of them."
        )
    points, problems = [], []
    for index, curve in enumerate(curves):
        own = [
            CuriePoint(
                name_of(index, curve),
                standard.name,
                standard.curie_c,
                found.temperature_k - ZERO_CELSIUS_K,
                found.rate_k_per_min,
            )
            for heating in heatings(curve)
            for standard in standards
            if (found := find_transition(heating, standard.curie_c + ZERO_CELSIUS_K))
        ]
        if not own:
            near = " or ".join(f"{at_c:g}" for at_c in ordered_c)
            problems.append(
                f"{name_of(index, curve)}: the mass makes no Curie step within {SEARCH_K:g} K of "
                f"{near} °C. Check the magnet and the certificate's value, and heat from 50 K "
                "below to 50 K above it."
            )
        points += own
    refuse(_SUBJECT, problems if curves else ["there are no runs. Give two or more."])
    return points


def _require_two_rates(points: Sequence[CuriePoint]) -> None:
    """Of one standard, or a lag could not be told from an offset that changes with temperature."""
    for name in {point.standard for point in points}:
        rates = [point.rate_k_per_min for point in points if point.standard == name]
        if max(rates) >= RATES_APART * min(rates):
            return
    seen = ", ".join(f"{point.standard} at {point.rate_k_per_min:.3g} K/min" for point in points)
    raise InputError(
        f"{_SUBJECT}: a lag needs one standard at two rates, and there is only {seen}. Add a run at "
        "a quarter of the rate or less."
    )


def _doubts(calibration: Calibration, scatter_k: float) -> Iterator[Finding]:
    if scatter_k > _LOOSE_K:
        yield Finding(
            "calibration_scatters",
            f"the Curie points scatter by {scatter_k:.1f} K about one offset and one lag. Check "
            "that pan and thermocouple keep their places, and repeat the runs.",
        )
    if abs(calibration.offset_k) > _LARGE_OFFSET_K:
        yield Finding(
            "large_offset",
            f"the thermocouple is off by {calibration.offset_k:+.0f} K. Check the certificate's "
            "value, and the thermocouple's type and place.",
        )
