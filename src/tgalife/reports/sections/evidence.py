"""What the answer of an analysis rests on: its holds, E along the loss, diagnostics and runs."""

from collections.abc import Iterator, Sequence

from typing_extensions import TypedDict  # before Python 3.12, pydantic refuses typing's

from tgalife.analysis.results.lifetime import HoldTest, ProfileTable, Result, RunSummary, WithinRun
from tgalife.curve import Curve
from tgalife.kinetics.diagnostics import Diagnostics
from tgalife.kinetics.estimates import Estimate
from tgalife.reports import wording
from tgalife.reports.estimates import life, overall, symmetric
from tgalife.reports.layout import Alarming, Block, Section, Table
from tgalife.rounding import duration, significant

HOLDS_TEST = "A hold takes no part in the prediction, and so can test it."
_SHOWN_LEVELS_PERCENT = (0.5, 1, 2.5, 5, 10, 20, 50, 80)


class HoldOutcome(TypedDict):
    """What was predicted against what was measured, by the heading of its column."""

    Loss: str
    Predicted: str
    Measured: str
    Support: str


def sections(result: Result, curves: Sequence[Curve]) -> Iterator[Section]:
    if result.holds:
        yield _holds(result.holds)
    if result.isoconversional:
        yield _levels(result.isoconversional, result.settings.level_percent)
    if result.diagnostics:
        yield _diagnostics(result.diagnostics, result.kissinger_kj_per_mol)
    if result.within_run:
        yield _within_run(result.within_run, result.method)
    yield _runs(result, curves)


def by_index(result: Result, curves: Sequence[Curve]) -> dict[int, Curve]:
    """The curves are all that were analysed, or only those that the result rests on."""
    used = {run.curve_index for run in result.runs} | {hold.curve_index for hold in result.holds}
    if len(used) == len(curves):
        return dict(zip(sorted(used), curves, strict=True))
    return dict(enumerate(curves))


def shown_methods(profile: ProfileTable) -> dict[str, list[Estimate | None]]:
    return {
        "OFW": profile["ofw"],
        "KAS": profile["kas"],
        "Friedman": profile["friedman"],
        "Adv. Vyazovkin": profile["advanced_vyazovkin"],
    }


def measured(hours: float | None) -> str:
    return duration(hours) if hours else "not reached"


def against(predicted_h: Estimate, measured_h: float | None, word: str) -> str:
    """A hold is tested against the scatter, and may yet lie within the interval beside it."""
    return Alarming("beyond scatter" if predicted_h.holds_overall(measured_h) else word)


def hold_outcome(hold: HoldTest) -> HoldOutcome:
    support = "inconclusive"
    if hold.agrees:
        support = "to here, no lower"
    elif hold.disagrees:
        support = against(hold.predicted_h, hold.measured_h, "contradicts")
    return HoldOutcome(
        Loss=f"{hold.level_percent:g} % at {hold.temperature_c:.0f} °C",
        Predicted=life(overall(hold.predicted_h, hold.predicted_h.overall_low is not None)).in_line,
        Measured=measured(hold.measured_h),
        Support=support,
    )


def _holds(holds: Sequence[HoldTest]) -> Section:
    rows = [
        (row["Loss"], row["Predicted"], row["Measured"], row["Support"])
        for row in map(hold_outcome, holds)
    ]
    table = Table(rows, list(HoldOutcome.__annotations__), (4, 6, 3, 4))
    # A column for them would not fit a terminal.
    sources = ", ".join(wording.short_names([hold.source for hold in holds]))
    return Section("Holds", [table, f"From {sources}. {HOLDS_TEST}"])


def _levels(profile: ProfileTable, chosen_percent: float) -> Section:
    methods, rows = shown_methods(profile), []
    for index, percent in enumerate(profile["levels_percent"]):
        energies = [by_level[index] for by_level in methods.values()]
        if percent in (*_SHOWN_LEVELS_PERCENT, chosen_percent) and any(energies):
            rows.append((f"{percent:g} %", *map(symmetric, energies)))
    title = "Activation energy by level, in kJ/mol with the scatter's 95 % half-width"
    return Section(title, [Table(rows, ("Loss", *methods))])


def _diagnostics(diagnostics: Diagnostics, kissinger_kj_per_mol: Estimate | None) -> Section:
    lines = [diagnostics.varied_rate.summary]
    if kissinger_kj_per_mol:
        energy = symmetric(kissinger_kj_per_mol)
        lines.append(f"Kissinger's method gives {energy} kJ/mol from the peaks.")
    for budget in diagnostics.error_budget[:1]:
        if budget.life_factor:
            lines.append(
                f"Two standard errors in E move the life at {budget.service_temperature_c:g} °C "
                f"by a factor of {significant(budget.life_factor, 3)}."
            )
    return Section("Diagnostics", lines)


def _within_run(within: WithinRun, method: str) -> Section:
    rows = []
    for row in within.values:
        numbers = (row.energy_kj_per_mol, row.stderr_kj_per_mol, row.classic_kj_per_mol)
        rows.append(
            (
                f"{row.loss_percent:.1f} %",
                f"{row.from_c:.0f} and {row.to_c:.0f} °C",
                *("-" if number is None else f"{number:.1f}" for number in numbers),
                f"rejected: {row.rejected}" if row.rejected else "",
            )
        )
    table = Table(rows, ("Loss", "Between", "E", "Std. error", "Classic", ""), (2, 4, 2, 3, 2, 5))
    pooled = f"Pooled: {symmetric(within.pooled_kj_per_mol)}"
    if within.classic_kj_per_mol:
        pooled += f"; the classic extrapolation gives {within.classic_kj_per_mol:.1f}"
    return Section(f"Activation energy along the run ({method}), in kJ/mol", [table, f"{pooled}."])


def _runs(result: Result, curves: Sequence[Curve]) -> Section:
    """The masses are the curves' own, so without curves there is no such column."""
    runs = sorted(result.runs, key=lambda run: run.heating_rate_k_per_min or 0)
    numbered = by_index(result, curves)
    head, widths = ["K/min", "Level at", "Onset", "Window", "Source"], [2, 2.5, 2.2, 3.7, 7]
    rows = [
        [*_run_cells(run), name]
        for run, name in zip(runs, wording.short_names([run.source for run in runs]), strict=True)
    ]
    if curves:
        head.insert(1, "Mass")
        widths.insert(1, 3.3)
        for row, run in zip(rows, runs, strict=True):
            mass_mg = numbered[run.curve_index].info.sample_mass_mg
            row.insert(1, f"{mass_mg:.3f} mg" if mass_mg else wording.NOT_PROVIDED)
    blocks: list[Block] = [Table(rows, head, widths)]
    if result.runs[0].heating_rate_k_per_min is not None:
        blocks.append(_about_windows(result.runs[0]))
    return Section("Runs", blocks)


def _run_cells(run: RunSummary) -> list[str]:
    onset_c = run.onsets.tangent_onset_c if run.onsets else None
    return [
        significant(run.heating_rate_k_per_min, 3) if run.heating_rate_k_per_min else "-",
        f"{run.temperature_c:.1f} °C",
        f"{onset_c:.0f} °C" if onset_c else "-",
        f"{run.window.from_c:.0f} to {run.window.to_c:.0f} °C",
    ]


def _about_windows(run: RunSummary) -> str:
    if not (run.window.from_given or run.window.to_given):
        return "Each window is the segment with the main loss, or the one chosen for it."
    start, end = (
        "as asked" if given else "with the main loss's segment"
        for given in (run.window.from_given, run.window.to_given)
    )
    return f"Each window starts {start} and ends {end}."
