"""Holds among the ramps: they take no part in the fit, and so can test it."""

from collections.abc import Sequence

import numpy as np

from tgalife.analysis.methods.prediction import hold_findings
from tgalife.analysis.results.lifetime import HoldTest
from tgalife.analysis.results.prediction import Hold
from tgalife.analysis.runs import MeasuredRun, kelvin, name_of
from tgalife.analysis.settings import Settings
from tgalife.curve import Curve
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.programme_window import programme_window
from tgalife.kinetics.life.holds import compare_with_line
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.planner import HOLD_LEVELS

_HEAT_UP_K, _BELOW_K = 80.0, 5.0
_DRIFTS = 10.0  # a slower loss than so many drifts proves nothing


def check_holds(
    holds: dict[int, Curve], runs: Sequence[MeasuredRun], life_line: LifeLine, settings: Settings
) -> tuple[tuple[HoldTest, ...], list[Finding]]:
    """Each is compared at the chosen level, and at some small ones below it."""
    tests: list[HoldTest] = []
    findings: list[Finding] = []
    level = settings.level_percent / 100
    for index, curve in holds.items():
        name = name_of(index, curve)
        # Not from the cold, where buoyancy changes by more than a cold hold loses.
        hold_k = float(
            np.median(curve.temperature_k[curve.temperature_k > curve.temperature_k.max() - 30])
        )
        asked_k = kelvin(settings.from_c) or 0  # meant for the ramps, it may lie above the hold
        try:
            from_k = max(asked_k * (asked_k < hold_k - _BELOW_K), hold_k - _HEAT_UP_K)
            window = programme_window(curve, "mass", from_k, None)
        except InputError as error:
            findings.append(Finding("hold_not_compared", f"{name}: {error}", "note"))
            continue
        levels = np.array([*(rung for rung in HOLD_LEVELS if rung < level), level])
        drift_percent_per_h = (
            0 if curve.info.mass_is_relative else curve.info.drift_ug_per_h / 10 / window.start_mg
        )
        compared = [
            row
            for row in compare_with_line(
                life_line, [(r.window, r.level_s) for r in runs], window, levels
            )
            if row.level_percent
            > _DRIFTS
            * drift_percent_per_h
            * min(row.measured_h or np.inf, row.predicted_h.value or np.inf)
        ]
        # The largest loss tells the story, as drift and buoyancy disturb it least.
        rows = [row for row in compared if row.measured_h or row.disagrees][-1:]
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
                r.disagrees,
            )
            for r in rows
        ]
    return tuple(tests), findings
