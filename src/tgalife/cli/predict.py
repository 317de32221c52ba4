"""`tgalife predict`: loss in service, at a temperature, along a log or over a duty cycle."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.analysis_options import TransitionOptions, WindowOptions
from tgalife.cli.answer import answer
from tgalife.cli.instrument_options import InstrumentOptions
from tgalife.cli.output import AsJson
from tgalife.cli.quantities import (
    ServiceTemperatures,
    parse_duration_h,
    parse_temperature_c,
    quantity_option,
)
from tgalife.cli.read_options import Column, ReadFlags, Unit
from tgalife.cli.report import ReportFile
from tgalife.cli.run_source import RunSource
from tgalife.errors import InputError

if TYPE_CHECKING:
    from tgalife.formats.temperature_log import TemperatureLog

_NO_SERVICE = "say what to predict for: --service-temperature, --cycle, --log or --hold."


@dataclass(frozen=True)
class LogFlags:
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A log of temperature in service.")
    ] = None
    repeat: Annotated[bool, typer.Option("--repeat", help="Repeat the log for ever.")] = False
    log_time_column: Column = None
    log_temperature_column: Column = None
    log_time_unit: Unit = None
    log_temperature_unit: Unit = None

    def read(self) -> "TemperatureLog | None":
        from tgalife.formats.options import ReadOptions
        from tgalife.formats.temperature_log import read_log

        given = {k.removeprefix("log_"): v for k, v in asdict(self).items() if k.startswith("log_")}
        return read_log(self.log, ReadOptions(**given)) if self.log else None


def predict(
    *,
    source: RunSource,
    service_temperatures_c: ServiceTemperatures = None,
    temperatures_c: Annotated[
        list[float] | None,
        quantity_option("--temperature", "TEMPERATURE", "The same as --service-temperature."),
    ] = None,
    cycle: Annotated[
        str | None, typer.Option(metavar="STEPS", help='A duty cycle, such as "8h@120,16h@25".')
    ] = None,
    logged: LogFlags,
    hold: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A measured hold to compare with. Repeatable."),
    ] = None,
    level: Annotated[
        list[float] | None,
        typer.Option(metavar="PERCENT", help="Give the time to this loss. Repeatable."),
    ] = None,
    times_h: Annotated[
        list[float] | None,
        quantity_option("--at", "DURATION", "Give the loss after this time. Repeatable."),
    ] = None,
    window_options: WindowOptions,
    transition_options: TransitionOptions,
    instrument: InstrumentOptions,
    reading: ReadFlags,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Loss against time at a temperature, along a log, or over a duty cycle."""
    from tgalife.analysis.methods import prediction

    at_c = [*(service_temperatures_c or ()), *(temperatures_c or ())]
    has_service = bool(at_c or cycle or logged.log or hold)
    if not (has_service or source.campaign):
        raise InputError(_NO_SERVICE)
    steps = parse_cycle(cycle) if cycle else []
    log = logged.read()
    holds = reading.shared().read(hold or [])

    open_keys = window_options.not_given() + transition_options.not_given()
    if not has_service:
        open_keys.append("service_temperatures_c")
    runs = source.read(reading, open_keys, window_options.corrections)
    stored, window = runs.settings, window_options.over(runs.settings)
    transitions = transition_options.over(stored)
    if stored and not has_service:
        at_c = list(stored.service_temperatures_c)
        if not at_c:
            raise InputError(f"the campaign has no service temperature, so {_NO_SERVICE}")

    result = prediction.predict(
        runs.curves,
        temperatures_c=at_c,
        cycle=steps,
        log=(log.time_s, log.temperature_k) if log else None,
        repeat_log=logged.repeat,
        holds=holds,
        levels_percent=level or (),
        times_h=times_h or (),
        basis=window.basis,
        from_c=window.from_c,
        to_c=window.to_c,
        melting_point_c=transitions.melting_point_c,
        glass_transition_c=transitions.glass_transition_c,
        corrections=window.corrections,
        service_atmosphere=window.service_atmosphere,
        **instrument.over(runs.known, reading, runs.blanks),
    )
    if log:
        result = replace(result, findings=(*log.findings, *result.findings))
    answer(result, [*runs.curves, *holds], as_json, report)


def parse_cycle(text: str) -> list[tuple[float, float]]:
    """Steps as (hours, °C)."""
    steps = []
    for step in text.split(","):
        duration, at, temperature = step.partition("@")
        if not at:
            raise InputError(
                f"--cycle: {step.strip()!r} is not a step; write a duration, @ and a temperature, "
                'such as "8h@120,16h@25".'
            )
        try:
            steps.append((parse_duration_h(duration), parse_temperature_c(temperature)))
        except InputError as error:
            raise InputError(f"--cycle: {error}") from None
    return steps
