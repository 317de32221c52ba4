"""Doubts about the files, and about what their windows take in."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tgalife.analysis.checks.runs import EARLY_SHARE
from tgalife.analysis.runs import Run, name_of
from tgalife.analysis.settings import Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import still_losing
from tgalife.kinetics.curves.programme_window import DRYING_UP_TO_K

_LATE_START_K = 15.0
_EARLY_END_K = 5.0
_SMALLER_STEP = 0.97
_NOISES = 10.0
_LAST_K, _NO_LOSS = 30.0, 0.005
_SAME_END = "End the window where every run has readings, or use basis mass."


def file_findings(curves: Iterable[tuple[int, Curve]]) -> Iterator[Finding]:
    for index, curve in curves:
        prefix = f"{name_of(index, curve)}:"
        for finding in curve.info.findings:
            if finding.message.startswith(prefix):
                yield finding
            else:
                yield replace(finding, message=f"{prefix} {finding.message}")


def window_findings(runs: Sequence[Run], settings: Settings, level: float) -> Iterator[Finding]:
    yield from unfinished_steps(runs, settings)
    if settings.from_c is None:
        yield from _loss_before_window(runs, level)
        return
    for run in runs:
        from_c = run.window.temperature_k[0] - ZERO_CELSIUS_K
        if from_c > settings.from_c + _LATE_START_K:
            yield Finding(
                "window_starts_late",
                f"{run.name}: the readings start at {from_c:.0f} °C, above the window's start at "
                f"{settings.from_c:g} °C. Check that no mass was lost in between.",
                "note",
            )


def unfinished_steps(runs: Sequence[Run], settings: Settings) -> Iterator[Finding]:
    if settings.basis != "step" or not runs:
        return
    longest = max(runs, key=_end_c)
    for run in runs:
        if problem := _why_unfinished(run, longest, settings.to_c):
            yield Finding("run_incomplete", f"{run.name}: {problem}")


def _end_c(run: Run) -> float:
    return float(run.window.temperature_k[-1]) - ZERO_CELSIUS_K


def _why_unfinished(run: Run, longest: Run, to_c: float | None) -> str | None:
    end_c = _end_c(run)
    if still_losing(run.window) and not _is_burnt_off(run):
        return (
            f"mass is still falling fast where the window ends, at {end_c:.0f} °C, so the levels "
            "are shares of an unfinished step. Use basis mass, or take in the whole step."
        )
    if run.is_hold:
        return None
    if to_c is not None and end_c < to_c - _EARLY_END_K:
        return (
            f"the run stops at {end_c:.0f} °C, short of the window's end at {to_c:g} °C, so its "
            f"step may be smaller than the others'. {_SAME_END}"
        )
    if min(run.window.start_mg, longest.window.start_mg) <= 0:
        return None
    # It may miss part of a slow tail, as chars have.
    share, whole_share = run.window.basis_share, longest.window.basis_share
    if end_c < _end_c(longest) - _EARLY_END_K and share < _SMALLER_STEP * whole_share:
        return (
            f"its window ends at {end_c:.0f} °C with {share:.1%} of the mass lost, where another "
            f"goes on to {_end_c(longest):.0f} °C and {whole_share:.1%}, so their levels are "
            f"shares of different steps. {_SAME_END}"
        )
    return None


def _is_burnt_off(run: Run) -> bool:
    """Beside a hold's slow loss, even a burn-off that has ended would count as still going."""
    temperatures_k = run.window.temperature_k
    end_k = float(temperatures_k.max())
    if not run.is_hold or end_k < np.median(temperatures_k) + 2 * _LAST_K:
        return False
    return bool(run.window.loss[-1] - run.loss_at(np.array([end_k - _LAST_K]))[0] < _NO_LOSS)


def _loss_before_window(runs: Sequence[Run], level: float) -> Iterator[Finding]:
    """Too hot for drying, and yet left out, as the window starts with the main loss's segment."""
    found = []
    for run in runs:
        window = run.window
        hot = np.flatnonzero(window.readings.temperature_k[: window.span.start] > DRYING_UP_TO_K)
        if hot.size and run.curve.info.segment is None:
            lost = (window.readings.mass_mg[hot[0]] - window.start_mg) / window.basis_mg
            if lost > max(EARLY_SHARE * level, _NOISES * window.loss_noise):
                found.append(
                    (float(lost), run.name, float(window.readings.temperature_k[hot].max()))
                )
    if found:
        lost, name, hottest_k = max(found)
        from_c = DRYING_UP_TO_K - ZERO_CELSIUS_K
        yield Finding(
            "loss_before_window",
            f"{len(found)} of {len(runs)} runs lose mass above {from_c:.0f} °C before their window "
            f"starts; {name} loses {100 * lost:.2g} % up to {hottest_k - ZERO_CELSIUS_K:.0f} °C. "
            f"That is not counted. If it is decomposition, `predict --from {from_c:.0f}` counts it.",
        )
