"""What is said of a prediction: times and losses in each service, and how holds bear them out."""

from collections.abc import Sequence

from tgalife.analysis.results.prediction import Hold, Prediction, Service, TimeToLevel
from tgalife.reports import wording
from tgalife.reports.estimates import OVERALL, Worded, loss, overall, time_to_level
from tgalife.reports.layout import Answers, Block, Outline, Section, Table
from tgalife.reports.sections import assurance
from tgalife.reports.sections.evidence import against, measured
from tgalife.rounding import duration

_USUAL_LEVEL_PERCENT = 5  # as `analyze` has it


def outline(prediction: Prediction) -> Outline:
    services, holds = prediction.predictions, prediction.holds
    window = wording.window(prediction.from_c, prediction.to_c)
    about = f"A loss is a share of the {prediction.basis}. {window}"
    names = wording.short_names([hold.source for hold in holds])
    return Outline(
        answer=[
            _answers(prediction) if services else _how_holds_fared(holds),
            about,
            *assurance.beside_the_answer(prediction.assurance),
        ],
        findings=assurance.other_findings(prediction.findings),
        main=[
            *(_service(service, prediction) for service in services),
            *(_hold(hold, name) for hold, name in zip(holds, names, strict=True) if hold.levels),
            *assurance.sections(prediction.assurance),
        ],
        caveat=wording.coverage(is_assured=True),
        next_step="Test the prediction with a hold near the temperature of service, and correlate "
        "the loss of mass with the property that matters there.",
        simulated=prediction.simulated,
    )


def in_service(service: Service) -> str:
    """Such as "at 150 °C" or "over the cycle"."""
    return f"at {service.name}" if service.name.endswith("°C") else f"over the {service.name}"


def _time(row: TimeToLevel, service: Service) -> Worded:
    return time_to_level(row.time_h and overall(row.time_h), in_a_log=service.ends_h is not None)


def _answers(prediction: Prediction) -> Answers:
    """Of each service, the time to the level nearest the usual one, and the latest loss."""
    rows: list[tuple[str, Worded]] = []
    for service in prediction.predictions:
        row = min(service.times, key=lambda row: abs(row.level_percent - _USUAL_LEVEL_PERCENT))
        time = _time(row, service)
        rows.append((f"{row.level_percent:g} % loss {in_service(service)}", time))
        for last in service.losses[-1:]:
            lost = loss(overall(last.loss_percent), prediction.most_loss_percent)
            rows.append((f"Loss in {duration(last.time_h)} {in_service(service)}", lost))
    return Answers(rows, OVERALL)


def _how_holds_fared(holds: Sequence[Hold]) -> str:
    levels = [row for hold in holds for row in hold.levels]
    if not levels:
        return "No hold reached a level that can be compared."
    against = sum(row.disagrees for row in levels)
    return f"The holds disagree with the prediction at {against} of {len(levels)} levels."


def _service(service: Service, prediction: Prediction) -> Section:
    lowest = {row.level_percent: f"{row.lowest_c:.0f} °C" for row in prediction.evidence}
    times = [
        (
            f"{row.level_percent:g} %",
            *wording.strong(_time(row, service)),
            lowest.get(row.level_percent, ""),
        )
        for row in service.times
    ]
    losses = [
        (
            duration(row.time_h),
            *wording.strong(loss(overall(row.loss_percent), prediction.most_loss_percent)),
        )
        for row in service.losses
    ]
    tables: list[Block] = [
        Table(times, ("Loss", "Time", OVERALL, "Evidence down to"), (2, 3, 6, 4))
    ]
    if losses:
        tables.append(Table(losses, ("After", "Loss", OVERALL), (2, 3, 10)))
    return Section(f"Time to lose a share of the {prediction.basis}: {service.name}", tables)


def _hold(hold: Hold, name: str) -> Section:
    rows = [
        (
            f"{row.level_percent:g} %",
            measured(row.measured_h),
            *time_to_level(overall(row.predicted_h)),
            against(row.predicted_h, row.measured_h, "disagrees") if row.disagrees else "",
        )
        for row in hold.levels
    ]
    table = Table(rows, ("Loss", "Measured", "Predicted", OVERALL, ""), (2, 3, 3, 5, 3))
    return Section(f"Hold {name}", [table])
