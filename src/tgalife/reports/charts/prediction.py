"""Loss against time: in each service, and in each hold beside what was measured."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate

from tgalife.analysis.results.prediction import Hold, Prediction, Service
from tgalife.kinetics.estimates import Estimate
from tgalife.reports.charts.endurance import DRAWN_H
from tgalife.reports.estimates import OVERALL, overall
from tgalife.reports.layout import Chart, Series
from tgalife.reports.sections.evidence import HOLDS_TEST
from tgalife.reports.sections.prediction import in_service
from tgalife.reports.wording import file_name


def prediction_charts(prediction: Prediction) -> list[Chart]:
    axis = f"Loss, % of the {prediction.basis}"
    return [
        *(_service(n, one, axis) for n, one in enumerate(prediction.predictions, 1)),
        *(_hold(n, one, axis) for n, one in enumerate(prediction.holds, 1)),
    ]


def _service(number: int, service: Service, axis: str) -> Chart:
    curve = [(row.level_percent, overall(row.time_h)) for row in service.curve if row.time_h]
    asked = [(row.level_percent, row.time_h.value) for row in service.times if row.time_h]
    series = [*_with_band(curve), *_drawn("levels in the table", asked, marked=True)]
    caption = "The band covers scatter, instrument and model, as far as the runs show them."
    title = f"Loss {in_service(service)}"
    return Chart(f"loss-{number}", title, caption, "Time, h", axis, series, log_x=True)


def _hold(number: int, hold: Hold, axis: str) -> Chart:
    predicted = [(row.level_percent, overall(row.predicted_h)) for row in hold.levels]
    values = [(percent, time_h.value) for percent, time_h in predicted]
    measured = [(row.level_percent, row.measured_h) for row in hold.levels]
    # Levels are few, so each has its own bar where a service has a band.
    bars: list[Series] = []
    for percent, time_h in predicted:
        bars += _drawn(OVERALL, [(percent, time_h.low), (percent, time_h.high)])
    series = [
        *_drawn("predicted", values, marked=True),
        *bars,
        *_drawn("measured", measured, marked=True),
    ]
    caption = f"{file_name(hold.source)}, predicted along its own temperature. {HOLDS_TEST}"
    title = "Hold, predicted and measured"
    return Chart(f"hold-{number}", title, caption, "Time, h", axis, series, log_x=True)


def _with_band(times: Sequence[tuple[float, Estimate]]) -> list[Series]:
    middle = _drawn("prediction", [(percent, time_h.value) for percent, time_h in times])
    low = _drawn("overall 95 % band", _rising([(percent, time_h.low) for percent, time_h in times]))
    high = _drawn(
        "overall 95 % band", _rising([(percent, time_h.high) for percent, time_h in times])
    )
    return [
        *middle,
        *(replace(edge, style="dotted", source="low") for edge in low),
        *(replace(edge, style="dotted", source="high") for edge in high),
    ]


def _rising(limits: Sequence[tuple[float, float | None]]) -> list[tuple[float, float]]:
    """A smaller loss cannot come later than a larger one."""
    known = [(percent, hours) for percent, hours in reversed(limits) if hours]
    least_h = accumulate((hours for _, hours in known), min)
    return [(percent, hours) for (percent, _), hours in zip(known, least_h, strict=True)][::-1]


def _drawn(
    label: str, times: Iterable[tuple[float, float | None]], marked: bool = False
) -> list[Series]:
    """From pairs of per cent and hours. There is no series if no time fits the axis."""
    shown = [(h, percent) for percent, h in times if h and DRAWN_H[0] <= h <= DRAWN_H[1]]
    if not shown:
        return []
    x, y = zip(*shown, strict=True)
    return [Series(label, x, y, "points" if marked else "solid")]
