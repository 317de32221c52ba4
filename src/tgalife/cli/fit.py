"""`tgalife fit`: reaction schemes fitted to all runs at once."""

from typing import Annotated

import typer

from tgalife.cli.answer import answer
from tgalife.cli.output import AsJson
from tgalife.cli.quantities import ServiceTemperatures, quantity_option
from tgalife.cli.read_options import ReadFlags
from tgalife.cli.report import ReportFile
from tgalife.cli.run_source import RunSource


def fit(
    reading: ReadFlags,
    runs: RunSource,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Try only this, such as parallel. Repeatable."),
    ] = None,
    level: Annotated[
        float, typer.Option(metavar="PERCENT", help="The loss that ends the life.")
    ] = 5,
    service_temperatures_c: ServiceTemperatures = None,
    basis: Annotated[
        str, typer.Option(metavar="mass|step", help="What the level is a share of.")
    ] = "mass",
    from_c: Annotated[
        float | None, quantity_option("--from", "TEMPERATURE", "Window start.")
    ] = None,
    to_c: Annotated[float | None, quantity_option("--to", "TEMPERATURE", "Window end.")] = None,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Fit and rank reaction schemes, and give their lifetimes."""
    from tgalife.analysis.methods import fitting

    curves = runs.read(reading)
    result = fitting.fit(
        curves,
        models=model or (),
        level_percent=level,
        service_temperatures_c=service_temperatures_c or (),
        basis=basis,
        from_c=from_c,
        to_c=to_c,
    )
    answer(result, curves, as_json, report)
