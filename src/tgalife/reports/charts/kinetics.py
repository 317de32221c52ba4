"""Charts of how E was found, and of whether one E holds throughout."""

from collections.abc import Iterator

import numpy as np

from tgalife.analysis.results.lifetime import Result, WithinRun
from tgalife.kinetics.diagnostics import Diagnostics
from tgalife.kinetics.life.shifts import NORMAL_95
from tgalife.reports.charts.runs import rate_labels
from tgalife.reports.layout import Chart, Series
from tgalife.reports.sections.evidence import shown_methods

_ENERGY = "E, kJ/mol"


def kinetic_charts(result: Result) -> Iterator[Chart]:
    if result.diagnostics:
        yield _isoconversional(result.diagnostics)
    if result.isoconversional or result.energy_by_level:
        yield _energy_by_level(result)
    if result.diagnostics:
        yield _low_conversion(result, result.diagnostics)
    if result.within_run:
        yield _energy_along_run(result.within_run)


def _isoconversional(diagnostics: Diagnostics) -> Chart:
    plot, series = diagnostics.isoconversional_plot, []
    for line in plot.lines:
        label = f"{line.level_percent:g} %"
        x = 1000 * np.array(line.inverse_temperatures_per_k)
        ends = np.array([x.min(), x.max()])
        fitted = line.intercept + line.slope_k * ends / 1000
        series.append(Series(label, x, line.log10_rates_k_per_min, "points"))
        series.append(Series("", ends, fitted, "solid", source=f"line at {label}"))
    tests = {"straight": plot.straight, "parallel": plot.parallel}
    seen = [word if is_so else f"not {word}" for word, is_so in tests.items() if is_so is not None]
    caption = "A line for each level of loss; straight, parallel lines mean one process."
    if seen:
        caption += f" These are {' and '.join(seen)}."
    return Chart(
        "isoconversional", "log β against 1/T", caption, "1000/T, 1/K", "log₁₀(β in K/min)", series
    )


def _energy_by_level(result: Result) -> Chart:
    if profile := result.isoconversional:
        levels, methods = profile["levels_percent"], shown_methods(profile)
    else:
        rows = result.energy_by_level
        levels = [row.level_percent for row in rows]
        methods = {result.method: [row.activation_energy_kj_per_mol for row in rows]}
    series: list[Series] = []
    for name, energies in methods.items():
        x, y, limits = [], [], []
        for level, energy in zip(levels, energies, strict=True):
            if energy and energy.value is not None:
                x.append(level)
                y.append(energy.value)
                limits.append((energy.low, energy.high))
        if x:  # bars on more than the first would hide them all
            series.append(Series(name, x, y) if series else Series(name, x, y, "points", limits))
    caption = "Bars are 95 % intervals. An E that changes with the loss means a changing mechanism."
    loss = f"Loss, % of the {result.settings.basis}"
    return Chart(
        "energy-by-conversion",
        "E against conversion",
        caption,
        loss,
        _ENERGY,
        series,
        y_range=_about(series),
    )


def _about(series: list[Series]) -> tuple[float, float] | None:
    """At least ±10 %, or scatter would look like a trend; and no wild value sets the scale."""
    if not series:
        return None
    values = np.concatenate([each.y for each in series])
    middle = abs(float(np.median(values))) or 1.0
    low, high = np.clip([values.min(), values.max()], -middle, 4 * middle)
    return float(low - 0.1 * middle), float(high + 0.1 * middle)


def _low_conversion(result: Result, diagnostics: Diagnostics) -> Chart:
    found = {row.run_index: row for row in diagnostics.low_conversion if row.loss}
    # The diagnostics count the ramps alone, whereas curves may include holds.
    places = {run.curve_index: place for place, run in enumerate(result.runs)}
    series = []
    for curve_index, label in rate_labels(result).items():
        place = places[curve_index]
        if row := found.get(place):
            percent, source = 100 * np.array(row.loss), result.runs[place].source
            series.append(Series(label, percent, row.scaled_rate_k, source=source))
    meanings = [row.meaning for row in found.values()]
    caption = "The slope is E/R + 2T."
    if meanings:
        usual = max(meanings, key=meanings.count)
        caption += f" In {meanings.count(usual)} of {len(meanings)} runs: {usual}"
    return Chart("low-conversion", "Low conversion", caption, "α, %", "T²·dα/dT, K", series)


def _energy_along_run(within: WithinRun) -> Chart:
    series = []
    for label, rejected in (("used", False), ("rejected", True)):
        rows = [r for r in within.values if r.energy_kj_per_mol and bool(r.rejected) == rejected]
        if rows:
            y = np.array([row.energy_kj_per_mol for row in rows])
            half = NORMAL_95 * np.array([row.stderr_kj_per_mol or 0 for row in rows])
            limits = list(zip(y - half, y + half, strict=True))
            series.append(Series(label, [row.loss_percent for row in rows], y, "points", limits))
    losses = [row.loss_percent for row in within.values]
    if (pooled := within.pooled_kj_per_mol.value) is not None:
        series.append(Series("pooled", [min(losses), max(losses)], [pooled, pooled], "dashed"))
    caption = "E from each jump or pair of cycles, with 95 % intervals."
    return Chart(
        "energy-by-conversion",
        "E against conversion",
        caption,
        "Loss, %",
        _ENERGY,
        series,
        y_range=_about(series),
    )
