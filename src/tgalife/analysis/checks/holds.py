"""Measured holds, which take no part in a prediction and so can test it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tgalife.analysis.levels import AtLevel
from tgalife.analysis.results.lifetime import HoldTest
from tgalife.analysis.runs import USUAL_MASS_MG, Run
from tgalife.analysis.study import Study
from tgalife.analysis.windows import corrected_like, hold_k, start_of_hold_k
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.programme_window import hold_window
from tgalife.kinetics.life.holds import HoldLevel, compare_with_line, is_timed
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.planner import HOLD_LEVELS

INSTRUMENT_MAY_EXPLAIN = (
    " The overall interval holds it, so the instrument may be the cause, and a calibration would "
    "tell."
)
_HEAT_UP_K = 80.0


def check_holds(
    study: Study, runs: Sequence[Run], at: AtLevel, life_line: LifeLine
) -> tuple[tuple[HoldTest, ...], list[Finding]]:
    """The holds beside the ramps, against the line."""
    tests: list[HoldTest] = []
    findings: list[Finding] = []
    for run in (run for run in runs if run.is_hold):
        try:
            compared = _compare(study, run, at, life_line)
        except InputError as error:
            findings.append(Finding("hold_not_compared", f"{run.name}: {error}", "note"))
            continue
        # The largest loss tells the story, as drift and buoyancy disturb it least.
        rows = [row for row in compared if row.measured_h or row.disagrees][-1:]
        findings += hold_findings(run.name, rows)
        tests += [
            HoldTest(
                curve_index=run.index,
                source=run.name,
                temperature_c=row.temperature_c,
                level_percent=row.level_percent,
                predicted_h=row.predicted_h,
                measured_h=row.measured_h,
                agrees=row.confirms,
                disagrees=row.disagrees,
            )
            for row in rows
        ]
    return tuple(tests), findings


def disagreeing_holds(study: Study, at: AtLevel, fitted: Sequence[Run]) -> list[Finding]:
    """A hold that is fitted with the ramps bends the fit, and so must first pass `analyze`'s test."""
    if not (study.is_multi_rate and at.life_line):
        return []
    _, findings = check_holds(study, fitted, at, at.life_line)
    return [finding for finding in findings if finding.severity != "note"]


def _compare(study: Study, run: Run, at: AtLevel, life_line: LifeLine) -> list[HoldLevel]:
    """At the chosen level, and at some small ones below it."""
    shape = study.shapes[run.index]
    # Not from the cold, where buoyancy changes by more than a cold hold loses.
    from_k = max(start_of_hold_k(shape, study.settings) or 0, hold_k(shape) - _HEAT_UP_K)
    window = corrected_like(run, hold_window(run.curve, "mass", from_k, shape.segments))
    levels = np.array([*(rung for rung in HOLD_LEVELS if rung < at.level), at.level])
    drift_ug_per_h = study.known.drift_ug_per_h(run.curve)
    drift_per_h = drift_ug_per_h / 1000 / (run.mass_mg or USUAL_MASS_MG)

    def is_above_drift(row: HoldLevel) -> bool:
        hours = min(row.measured_h or math.inf, row.predicted_h.value or math.inf)
        return is_timed(row.level_percent / 100, hours, drift_per_h)

    return list(filter(is_above_drift, compare_with_line(life_line, at.reached, window, levels)))


def hold_findings(source: str, levels: Sequence[HoldLevel]) -> Iterator[Finding]:
    """One for each level that disagrees."""
    if not levels:
        message = (
            "it reached no level that can be compared. Choose lower levels, or hold for longer."
        )
        yield Finding("hold_not_compared", f"{source}: {message}", "note")
    for row in levels:
        if row.disagrees:
            took = f"took {row.measured_h:.3g} h" if row.measured_h else "was never reached"
            predicted = f"{row.predicted_h.value:.3g} h" if row.predicted_h.value else "no end"
            yield Finding(
                "hold_disagrees",
                f"{source}: {row.level_percent:g} % loss {took} at {row.temperature_c:.0f} "
                f"°C, where the runs predict {predicted}. Do not extrapolate this level; measure "
                "holds at more temperatures."
                + (INSTRUMENT_MAY_EXPLAIN if row.predicted_h.holds_overall(row.measured_h) else ""),
                "unreliable",
            )
