"""`tgalife rte`: IEC TS 60216-7-1 from an oven point and an activation energy."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.answer import answer
from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile
from tgalife.cli.report import ReportFile

if TYPE_CHECKING:
    from tgalife.analysis.results.stored import StoredResult
    from tgalife.config.rte import Aged


def rte(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Describes candidate and reference.")
    ],
    report: ReportFile = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Relative thermal endurance and thermal class, from oven ageing and TGA."""
    from tgalife.analysis.rte import assess
    from tgalife.cli.stores import existing_store
    from tgalife.config.rte import load_rte
    from tgalife.service.stored import latest_result

    def result_of(material: "Aged") -> "StoredResult":
        with existing_store(lab) as (_, store):
            return latest_result(store, material.campaign or "")

    given = load_rte(file)
    answer(assess(given.candidate, given.reference, given.details, result_of), (), as_json, report)
