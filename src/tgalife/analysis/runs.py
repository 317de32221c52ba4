"""One curve, reduced to its window and its crossings of the levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tgalife.analysis.results.lifetime import ConversionPoint, RunSummary, UsedWindow
from tgalife.analysis.settings import Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import cross, still_losing
from tgalife.kinetics.curves.peaks import Peak, onsets, peak_of
from tgalife.kinetics.curves.window import Window, find_window

_LATE_START_K = 15.0
_EARLY_END_K = 5.0
_SMALLER_STEP = 0.97


@dataclass(frozen=True)
class MeasuredRun:
    summary: RunSummary
    points: dict[float, ConversionPoint]  # by level; only those reached during a ramp
    findings: tuple[Finding, ...]
    step_share: float | None  # of the starting mass; on basis step only
    curve: Curve
    window: Window
    level_s: float
    rate_k_per_min: float
    peak: Peak | None

    @property
    def level_k(self) -> float:
        return self.summary.temperature_c + ZERO_CELSIUS_K


def rates_and_temperatures(runs: Sequence[MeasuredRun]) -> tuple[Floats, Floats]:
    """Each run's heating rate and its temperature in kelvin, at the chosen level."""
    return (
        np.array([run.rate_k_per_min for run in runs]),
        np.array([run.level_k for run in runs]),
    )


def name_of(index: int, curve: Curve) -> str:
    return curve.source or f"curve {index + 1}"


def kelvin(temperature_c: float | None) -> float | None:
    return None if temperature_c is None else temperature_c + ZERO_CELSIUS_K


def measure_run(
    index: int, curve: Curve, settings: Settings, levels_percent: list[float]
) -> MeasuredRun:
    """Raises InputError, without the run's name, unless a ramp reaches the chosen level."""
    window = find_window(curve, settings.basis, kelvin(settings.from_c), kelvin(settings.to_c))
    from_c, to_c = (window.temperature_k[[0, -1]] - ZERO_CELSIUS_K).tolist()
    used = UsedWindow(from_c, to_c, settings.from_c is not None, settings.to_c is not None)
    crossings = cross(window, np.array(levels_percent) / 100)
    points = {
        level: ConversionPoint(index, level, float(at_k - ZERO_CELSIUS_K), float(at_s), float(rate))
        for level, at_k, at_s, rate in zip(
            levels_percent,
            crossings.temperature_k,
            crossings.time_s,
            crossings.rate_k_per_min,
            strict=True,
        )
        if np.isfinite(rate)
    }
    if (point := points.get(settings.level_percent)) is None:
        raise InputError(_why_missed(window, used, settings.level_percent))
    name, peak = name_of(index, curve), peak_of(window)
    findings = (*curve.info.findings, *_window_findings(window, used, settings))
    return MeasuredRun(
        RunSummary(
            index,
            name,
            point.heating_rate_k_per_min,
            point.temperature_c,
            used,
            onsets(window, peak),
        ),
        points,
        tuple(_named(finding, name) for finding in findings),
        window.basis_mg / window.start_mg
        if settings.basis == "step" and window.start_mg > 0
        else None,
        curve,
        window,
        point.time_s,
        point.heating_rate_k_per_min or 0.0,
        peak,
    )


def unequal_steps(runs: list[MeasuredRun]) -> Iterator[Finding]:
    """Runs that end colder than the longest and miss part of its slow tail, as chars have."""
    longest = max(runs, key=lambda run: run.summary.window.to_c)
    longest_c = longest.summary.window.to_c
    for run in runs:
        to_c, codes = run.summary.window.to_c, [finding.code for finding in run.findings]
        if run.step_share is None or longest.step_share is None or "run_incomplete" in codes:
            continue
        if to_c < longest_c - _EARLY_END_K and run.step_share < _SMALLER_STEP * longest.step_share:
            yield Finding(
                "run_incomplete",
                f"{run.summary.source}: its window ends at {to_c:.0f} °C with {run.step_share:.1%} "
                f"of the mass lost, where another goes on to {longest_c:.0f} °C and "
                f"{longest.step_share:.1%}, so their levels are shares of different steps. "
                "End the window where every run has readings, or use basis mass.",
            )


def file_findings(curves: Sequence[Curve]) -> Iterator[Finding]:
    for index, curve in enumerate(curves):
        yield from (_named(finding, name_of(index, curve)) for finding in curve.info.findings)


def _named(finding: Finding, name: str) -> Finding:
    if finding.message.startswith(f"{name}:"):
        return finding
    return replace(finding, message=f"{name}: {finding.message}")


def _why_missed(window: Window, used: UsedWindow, level_percent: float) -> str:
    most_percent = 100 * max(float(window.loss.max()), 0)
    if most_percent <= level_percent:
        return (
            f"the level of {level_percent:g} % is never reached: the run loses "
            f"{most_percent:.3g} % between {used.from_c:.0f} and {used.to_c:.0f} °C. "
            "Choose a lower level, widen the window, or heat further."
        )
    return (
        f"the level of {level_percent:g} % is not reached during a ramp (the window is "
        f"{used.from_c:.0f} to {used.to_c:.0f} °C), and this method needs a heating rate. "
        "Set the window's start and the level so that it falls on the ramp, or ramp further."
    )


def _window_findings(window: Window, used: UsedWindow, settings: Settings) -> Iterator[Finding]:
    if settings.basis == "step" and still_losing(window):
        yield Finding(
            "run_incomplete",
            f"mass is still falling fast where the window ends, at {used.to_c:.0f} °C, so the "
            "levels are shares of an unfinished step. Use basis mass, or take in the whole step.",
        )
    elif (
        settings.basis == "step"
        and settings.to_c is not None
        and used.to_c < settings.to_c - _EARLY_END_K
    ):
        yield Finding(
            "run_incomplete",
            f"the run stops at {used.to_c:.0f} °C, short of the window's end at "
            f"{settings.to_c:g} °C, so its step may be smaller than the others'. "
            "End the window where every run has readings, or use basis mass.",
        )
    if settings.from_c is not None and used.from_c > settings.from_c + _LATE_START_K:
        yield Finding(
            "window_starts_late",
            f"the readings start at {used.from_c:.0f} °C, above the window's start at "
            f"{settings.from_c:g} °C. Check that no mass was lost in between.",
            "note",
        )
