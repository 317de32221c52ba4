"""`tgalife analyze`: files to a lifetime, with no store."""

from pathlib import Path
from typing import Annotated

import typer

from tgalife.cli.analysis_options import AnalysisOptions
from tgalife.cli.answer import answer
from tgalife.cli.instrument_options import InstrumentOptions
from tgalife.cli.output import AsJson
from tgalife.cli.read_options import ReadFlags, apart
from tgalife.cli.report import ReportFile


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Ramps, holds, or a stepped or modulated run."),
    ],
    analysis: AnalysisOptions,
    instrument: InstrumentOptions,
    reading: ReadFlags,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="multi-rate, isothermal, factor-jump or modulated; else recognised.",
        ),
    ] = None,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Activation energy, lifetimes and thermal index from measured files."""
    from tgalife.analysis import api

    curves, blanks = apart(reading.read(files))
    result = api.analyze(
        curves, method=method, **analysis.given(), **instrument.over(None, reading, blanks)
    )
    answer(result, curves, as_json, report)
