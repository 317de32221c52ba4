"""Doubts about a calibration: ours, or the one that the instrument's own software recorded."""

from collections.abc import Iterator, Sequence
from datetime import date

from tgalife.analysis.checks.conditions import gas_name
from tgalife.analysis.results.calibration import Calibration
from tgalife.curve import Curve, VendorCalibration
from tgalife.findings import Finding

OLD_DAYS = 180
DRIFT_K = 2.0


def calibration_findings(
    calibration: Calibration | None, curves: Sequence[Curve]
) -> Iterator[Finding]:
    yield from _of_vendor(curves)
    if calibration is None:
        return
    if is_stale(calibration, curves):
        yield Finding(
            "calibration_old",
            f"{calibration.name} lies {_days_apart(calibration, curves)} days from the runs, more "
            f"than {OLD_DAYS}, so the offset is less sure. Calibrate again.",
        )
    if differences := other_conditions(calibration, curves):
        yield Finding(
            "calibration_conditions",
            f"{calibration.name} was made {' and '.join(differences)}, so offset and lag are less "
            "sure. Calibrate as you measure.",
        )
    yield from (
        finding for finding in calibration.findings if finding.code == "calibration_drifted"
    )


def is_stale(calibration: Calibration, curves: Sequence[Curve]) -> bool:
    return _days_apart(calibration, curves) > OLD_DAYS


def other_conditions(calibration: Calibration, curves: Sequence[Curve]) -> list[str]:
    differences = _differences(calibration.gas, calibration.pan, curves)
    theirs = [curve.info.vendor_calibration for curve in curves]
    made_on = calibration.made_at.date()
    if any(one and one.made_on and date.fromisoformat(one.made_on) > made_on for one in theirs):
        differences.append("before the instrument's own software was calibrated again")
    return differences


def _days_apart(calibration: Calibration, curves: Sequence[Curve]) -> int:
    """A run without a date cannot make it old."""
    days = [date.fromisoformat(curve.info.run_on) for curve in curves if curve.info.run_on]
    return max((abs((day - calibration.made_at.date()).days) for day in days), default=0)


def _differences(gas: str | None, pan: str | None, curves: Sequence[Curve]) -> list[str]:
    found = []
    gases = {name for curve in curves if (name := gas_name(curve.info.gas))} - {gas_name(gas)}
    if gas_name(gas) and gases:
        found.append(f"in {gas_name(gas)}, but the runs in {', '.join(sorted(gases))}")
    pans = {curve.info.pan for curve in curves if curve.info.pan}
    if pan and (others := sorted(one for one in pans if one.casefold() != pan.casefold())):
        found.append(f"with the pan {pan}, but the runs with {', '.join(others)}")
    return found


def _of_vendor(curves: Sequence[Curve]) -> Iterator[Finding]:
    """Notes, but for a drift: the stated errors already allow for an ordinary instrument."""
    by_calibration: dict[VendorCalibration, list[Curve]] = {}
    for curve in curves:
        if curve.info.vendor_calibration:
            by_calibration.setdefault(curve.info.vendor_calibration, []).append(curve)
    for theirs, own in by_calibration.items():
        subject = "the instrument's own temperature calibration"
        days = [date.fromisoformat(curve.info.run_on) for curve in own if curve.info.run_on]
        if theirs.made_on and days:
            subject += f" of {theirs.made_on}"
            if (age := (max(days) - date.fromisoformat(theirs.made_on)).days) > OLD_DAYS:
                message = f"{subject} was {age} days old, more than {OLD_DAYS}. Renew it."
                yield Finding("calibration_old", message, "note")
        if differences := _differences(theirs.gas, theirs.pan, own):
            message = f"{subject} was made {' and '.join(differences)}. Calibrate as you measure."
            yield Finding("calibration_conditions", message, "note")
    errors_k = [
        (known_c, measured_c - known_c)
        for theirs in by_calibration
        for known_c, measured_c in theirs.points_c
    ]
    drift_k = max(
        (
            abs(one - other)
            for at_c, one in errors_k
            for near_c, other in errors_k
            if abs(at_c - near_c) < 10
        ),
        default=0,
    )
    if len(by_calibration) > 1 and drift_k > DRIFT_K:
        yield Finding(
            "calibration_drifted",
            f"the runs carry {len(by_calibration)} of the instrument's own calibrations, which "
            f"differ by {drift_k:.1f} K, so it drifted between them or they are of two instruments. "
            "Repeat the older runs.",
        )
