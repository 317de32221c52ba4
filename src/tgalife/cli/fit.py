"""`tgalife fit`: reaction schemes fitted to all runs at once."""

from typing import Annotated

import typer

from tgalife.cli.analysis_options import Level, TransitionOptions, WindowOptions
from tgalife.cli.answer import answer
from tgalife.cli.instrument_options import InstrumentOptions
from tgalife.cli.output import AsJson
from tgalife.cli.quantities import ServiceTemperatures
from tgalife.cli.read_options import ReadFlags
from tgalife.cli.report import ReportFile
from tgalife.cli.run_source import RunSource

_USUAL_LEVEL_PERCENT = 5.0


def fit(
    *,
    source: RunSource,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Try only this, such as parallel. Repeatable."),
    ] = None,
    level_percent: Level = None,
    service_temperatures_c: ServiceTemperatures = None,
    window_options: WindowOptions,
    transition_options: TransitionOptions,
    instrument: InstrumentOptions,
    reading: ReadFlags,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Fit and rank reaction schemes, and give their lifetimes."""
    from tgalife.analysis.methods import fitting

    open_keys = window_options.not_given() + transition_options.not_given()
    if level_percent is None:
        open_keys.append("level_percent")
    if not service_temperatures_c:
        open_keys.append("service_temperatures_c")
    runs = source.read(reading, open_keys, window_options.corrections)
    stored, window = runs.settings, window_options.over(runs.settings)
    transitions = transition_options.over(stored)
    if level_percent is None:
        level_percent = stored.level_percent if stored else _USUAL_LEVEL_PERCENT
    if stored and not service_temperatures_c:
        service_temperatures_c = list(stored.service_temperatures_c)
    result = fitting.fit(
        runs.curves,
        models=model or (),
        level_percent=level_percent,
        service_temperatures_c=service_temperatures_c or (),
        basis=window.basis,
        from_c=window.from_c,
        to_c=window.to_c,
        melting_point_c=transitions.melting_point_c,
        glass_transition_c=transitions.glass_transition_c,
        corrections=window.corrections,
        service_atmosphere=window.service_atmosphere,
        **instrument.over(runs.known, reading, runs.blanks),
    )
    answer(result, runs.curves, as_json, report)
