"""A result of any kind as a report: its outline, with figures, the standards' items and a record."""

from collections.abc import Sequence
from dataclasses import dataclass

from tgalife.analysis.results.ageing import Ageing
from tgalife.analysis.results.fit import FitResult
from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.results.prediction import Prediction
from tgalife.analysis.results.rating import Rating
from tgalife.analysis.results.stored import CampaignResult, StoredResult
from tgalife.curve import Curve
from tgalife.reports import wording
from tgalife.reports.charts.ageing import ageing_charts
from tgalife.reports.charts.endurance import tga_endurance
from tgalife.reports.charts.fit import fit_charts
from tgalife.reports.charts.kinetics import kinetic_charts
from tgalife.reports.charts.prediction import prediction_charts
from tgalife.reports.charts.rating import rating_chart
from tgalife.reports.charts.runs import run_charts
from tgalife.reports.layout import Chart, Findings, Outline, Report, Section, Table, sentence
from tgalife.reports.outline import AnyResult, outline_of
from tgalife.reports.record import record, version_of
from tgalife.reports.sections import e1877, iec_items, rating

_FIRST_FINDINGS = 3  # more would push the answer's table off the first page


@dataclass(frozen=True)
class _Extras:
    """What only a report holds."""

    title: str
    calculation: str
    charts: Sequence[Chart]
    items: Sequence[Section] = ()


def compose(result: AnyResult, curves: Sequence[Curve] = ()) -> Report:
    outline, extras = outline_of(result, curves), _extras(result, curves)
    charts = [chart for chart in extras.charts if chart.series]
    figures = [Section("Figures", charts)] if charts else []
    sections = [
        Section("Answer", [*outline.answer, outline.caveat]),
        Section("Verdict", [wording.verdict(outline.findings)]),
        _next_steps(outline),
        *outline.main,
        *figures,
        Section("Findings", [Findings(outline.findings) if outline.findings else "None."]),
        *outline.advice,
        *outline.support,
        *extras.items,
        *record(result, curves, extras.calculation),
    ]
    name = _material_name(result, curves)
    title = f"{extras.title}: {name}" if name else extras.title
    return Report(title, _subtitle(result), outline.simulated, sections)


def _extras(result: AnyResult, curves: Sequence[Curve]) -> _Extras:
    if isinstance(result, FitResult):
        calculation = "It fits rate equations to all runs at once, and follows no standard."
        return _Extras("Kinetic model", calculation, fit_charts(result))
    if isinstance(result, Prediction):
        calculation = (
            "It adds up the time for each slice of the loss, with that slice's own activation "
            "energy, and follows no standard."
        )
        return _Extras("Predicted loss", calculation, prediction_charts(result))
    if isinstance(result, Ageing):
        calculation = "It fits the Arrhenius equation to the ageing tables."
        return _Extras("Oven ageing", calculation, ageing_charts(result))
    if isinstance(result, Rating):
        return _Extras(
            "Relative thermal endurance",
            f"It follows the equations of {rating.STANDARD}.",
            [rating_chart(result)],
            [iec_items.section(result, None, curves)],
        )
    return _lifetime_extras(result, curves)


def _lifetime_extras(result: Result, curves: Sequence[Curve]) -> _Extras:
    charts = [*run_charts(result, curves), *kinetic_charts(result), *tga_endurance(result)]
    items, standards = [e1877.items_section(result)], e1877.STANDARD
    if isinstance(result, CampaignResult) and result.rte:
        charts.append(rating_chart(result.rte))
        items.append(iec_items.section(result.rte, result, curves))
        standards += f" and {rating.STANDARD}"
    return _Extras("Thermal endurance", f"It follows the equations of {standards}.", charts, items)


def _next_steps(outline: Outline) -> Section:
    """A finding says what was seen and what to do, so the gravest are the next steps."""
    findings = outline.findings
    grave = [f for worst in ("unreliable", "caution") for f in findings if f.severity == worst]
    steps = [sentence(finding.message) for finding in grave[:_FIRST_FINDINGS]]
    if more := len(findings) - len(steps):
        steps.append(f"Read {'the rest' if steps else 'the notes'} under Findings ({more}).")
    rows = [(f"{number}.", step) for number, step in enumerate([*steps, outline.next_step], 1)]
    return Section("What to do next", [Table(rows, widths=(1, 19))])


def _material_name(result: AnyResult, curves: Sequence[Curve]) -> str | None:
    if isinstance(result, CampaignResult):
        return result.material.name
    if isinstance(result, Rating):
        return result.candidate.name
    samples = {curve.info.sample_name for curve in curves}
    return samples.pop() if len(samples) == 1 else None


def _subtitle(result: AnyResult) -> str:
    program = f"tgalife {version_of(result)}"
    if not isinstance(result, StoredResult):
        return program
    day = f"{result.created_at:%Y-%m-%d}"
    return f"Campaign {result.campaign}, result {result.id} of {day}; {program}"
