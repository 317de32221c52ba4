"""`tgalife analyze`: files to a lifetime, with no store."""

from pathlib import Path
from typing import Annotated

import typer

from tgalife.cli.analysis_options import AnalysisOptions
from tgalife.cli.output import AsJson, print_json
from tgalife.cli.read_options import ReadFlags
from tgalife.cli.show_result import show_result


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Runs at three or more heating rates.")
    ],
    analysis: AnalysisOptions,
    reading: ReadFlags,
    as_json: AsJson = False,
) -> None:
    """Activation energy, lifetimes and thermal index from measured files."""
    from tgalife.analysis import api

    result = api.analyze(reading.read(files), **analysis.given())
    (print_json if as_json else show_result)(result.to_dict())
