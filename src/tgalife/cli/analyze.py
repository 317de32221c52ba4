"""`tgalife analyze`: files to a lifetime, with no store."""

from pathlib import Path
from typing import Annotated

import typer

from tgalife.cli.analysis_options import AnalysisOptions
from tgalife.cli.output import AsJson, print_json
from tgalife.cli.read_options import ReadFlags
from tgalife.cli.report import ReportFile, write_report
from tgalife.cli.show_result import show_result


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Ramps, holds, or a stepped or modulated run."),
    ],
    analysis: AnalysisOptions,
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

    curves = reading.read(files)
    document = api.analyze(curves, method=method, **analysis.given()).to_dict()
    (print_json if as_json else show_result)(document)
    write_report(report, document, curves)
