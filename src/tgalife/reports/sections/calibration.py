"""What is said of a temperature calibration."""

from collections.abc import Sequence

from tgalife.analysis.results.calibration import Calibration
from tgalife.kinetics.life.shifts import NORMAL_95
from tgalife.reports import wording
from tgalife.reports.estimates import Worded
from tgalife.reports.layout import Answers, Outline, Section, Table


def outline(calibration: Calibration) -> Outline:
    rows = [
        (
            f"Offset at {calibration.centre_c:.0f} °C",
            _worded(calibration.offset_k, calibration.offset_sd_k, "K"),
        ),
        ("Lag", _worded(calibration.lag_s, calibration.lag_sd_s, "s")),
    ]
    if calibration.tilt_k_per_k:
        tilt = _worded(100 * calibration.tilt_k_per_k, 100 * calibration.tilt_sd_k_per_k, "K")
        rows.append(("Change of offset in 100 K", tilt))
    points = [
        (
            point.standard,
            f"{point.rate_k_per_min:.3g}",
            f"{point.certified_c:g} °C",
            f"{point.measured_c:.1f} °C",
            wording.file_name(point.source),
        )
        for point in calibration.points
    ]
    head = ("Standard", "K/min", "Certified", "Measured", "Source")
    about = (
        f"This is {calibration.name}. Gas: {wording.stated(calibration.gas)}; pan: "
        f"{wording.stated(calibration.pan)}."
    )
    return Outline(
        answer=[Answers(rows), about],
        findings=calibration.findings,
        support=[Section("Curie points", [Table(points, head)])],
        caveat="A positive offset means that the thermocouple reads too hot, and a positive lag that "
        "the sample trails it. Both hold for this gas, pan and place of the thermocouple.",
        next_step="",
        simulated=calibration.simulated,
    )


def listing(calibrations: Sequence[Calibration]) -> Section:
    rows = [
        (
            str(one.id),
            f"{one.made_at:%Y-%m-%d}",
            one.gas or "-",
            one.pan or "-",
            f"{one.offset_k:+.1f} K at {one.centre_c:.0f} °C",
            f"{one.lag_s:+.1f} s",
            ", ".join(finding.code for finding in one.findings),
        )
        for one in calibrations
    ]
    return Section("", [Table(rows, ("Id", "Date", "Gas", "Pan", "Offset", "Lag", "Findings"))])


def in_a_line(calibration: Calibration) -> str:
    parts = [
        f"calibrated: offset {calibration.offset_k:+.1f} K at {calibration.centre_c:.0f} °C",
        f"lag {calibration.lag_s:+.1f} s",
        ", ".join([calibration.verdict, *(finding.code for finding in calibration.findings)]),
    ]
    return "; ".join([*parts, "simulated"] if calibration.simulated else parts)


def _worded(value: float, deviation: float, unit: str) -> Worded:
    half = NORMAL_95 * deviation
    return Worded(f"{value:+.1f} {unit}", f"{value - half:+.1f} to {value + half:+.1f} {unit}")
