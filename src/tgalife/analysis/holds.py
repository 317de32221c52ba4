"""Holds among the ramps: they take no part in the fit, and so can test it."""

from collections.abc import Sequence

import numpy as np

from tgalife.analysis.prediction import Hold, hold_findings
from tgalife.analysis.result import HoldTest
from tgalife.analysis.runs import MeasuredRun, kelvin, name_of
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.curve import Curve
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.holds import compare_hold
from tgalife.kinetics.programme_window import programme_window
from tgalife.kinetics.segments import chosen_segment, find_segments, main_segment

_SMALL_LEVELS = np.array([0.002, 0.005, 0.01, 0.025])
_LONG_SHARE = 0.8


def is_hold(curve: Curve) -> bool:
    """Its main loss is in a hold or, as in a cold one that loses little, most of its time."""
    segments = find_segments(curve)
    if chosen := chosen_segment(curve, segments):
        return chosen.kind == "hold"
    hottest_k = curve.temperature_k.max()
    return any(
        hold.kind == "hold"
        and curve.temperature_k[hold.stop - 1] > hottest_k - 30  # so not a drying step
        and (
            hold is main_segment(segments)
            or (
                np.ptp(curve.time_s[hold.start : hold.stop]) > _LONG_SHARE * np.ptp(curve.time_s)
                and main_segment(segments).loss_mg < 0.02 * abs(curve.mass_mg[0])
            )
        )
        for hold in segments
    )


def check_holds(
    holds: dict[int, Curve], runs: Sequence[MeasuredRun], settings: Settings
) -> tuple[tuple[HoldTest, ...], list[Finding]]:
    """Each is compared at the chosen level, or as near it as the hold came."""
    tests: list[HoldTest] = []
    findings: list[Finding] = []
    level = settings.level_percent / 100
    for index, curve in holds.items():
        name = name_of(index, curve)
        try:
            window = programme_window(curve, "mass", kelvin(settings.from_c), None)
        except InputError as error:
            raise InputError(f"{SUBJECT}: {name}: {error}") from None
        lost = float(f"{0.9 * np.median(window.loss[-max(window.loss.size // 50, 3) :]):.2g}")
        missed = _SMALL_LEVELS[(lost < _SMALL_LEVELS) & (level > _SMALL_LEVELS)]
        levels = np.unique([level, *missed, *([lost] if 0 < lost < level else [])])
        compared = compare_hold([run.window for run in runs], window, levels)
        # One row tells the story: the first that disagrees, or else the furthest that was reached.
        rows = [row for row in compared if row.disagrees][:1] or [
            r for r in compared if r.measured_h
        ][-1:]
        findings += hold_findings(Hold(name, tuple(rows)))
        tests += [
            HoldTest(
                index,
                name,
                r.temperature_c,
                r.level_percent,
                r.predicted_h,
                r.measured_h,
                r.confirms,
            )
            for r in rows
        ]
    return tuple(tests), findings
