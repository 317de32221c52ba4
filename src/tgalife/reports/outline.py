"""The outline of a result of any kind, and the sections that a screen shows of it."""

from collections.abc import Sequence

from tgalife.analysis.results.ageing import Ageing
from tgalife.analysis.results.fit import FitResult
from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.results.prediction import Prediction
from tgalife.analysis.results.rating import Rating
from tgalife.curve import Curve
from tgalife.reports import wording
from tgalife.reports.layout import Findings, Outline, Section
from tgalife.reports.sections import ageing, fit, lifetime, prediction, rating

AnyResult = Result | FitResult | Prediction | Rating | Ageing


def outline_of(result: AnyResult, curves: Sequence[Curve] = ()) -> Outline:
    if isinstance(result, Result):
        return lifetime.outline(result, curves)
    if isinstance(result, FitResult):
        return fit.outline(result)
    if isinstance(result, Prediction):
        return prediction.outline(result)
    if isinstance(result, Rating):
        return rating.outline(result)
    return ageing.outline(result)


def on_screen(outline: Outline) -> list[Section]:
    """The findings come late, where a terminal leaves them in view."""
    findings = [Section("Findings", [Findings(outline.findings)])] if outline.findings else []
    return [
        Section("", outline.answer),
        Section("", [wording.verdict(outline.findings)]),
        *outline.main,
        *outline.support,
        *findings,
        *outline.advice,
        Section("", [outline.caveat]),
    ]
