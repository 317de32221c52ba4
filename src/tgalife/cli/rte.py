"""`tgalife rte`: IEC TS 60216-7-1 from an oven point and an activation energy."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, print_json
from tgalife.cli.report import ReportFile, write_report
from tgalife.cli.show_result import show_rte

if TYPE_CHECKING:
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

    def result_of(material: "Aged") -> Any:
        with existing_store(lab) as (_, store):
            return latest_result(store, material.campaign or "")

    given = load_rte(file)
    document = assess(given.candidate, given.reference, given.details, result_of)
    (print_json if as_json else show_rte)(document)
    write_report(report, document)
