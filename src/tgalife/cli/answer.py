"""The end of every command that gives a result: print it, and write its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tgalife.cli.output import print_json
from tgalife.cli.report import write_report

if TYPE_CHECKING:
    from tgalife.curve import Curve
    from tgalife.reports.outline import AnyResult


def answer(
    result: "AnyResult",
    curves: "Sequence[Curve]" = (),
    as_json: bool = False,
    report: Path | None = None,
) -> None:
    from tgalife.cli.terminal import show_result

    if as_json:
        print_json(result.to_dict())
    else:
        show_result(result)
    write_report(report, result, curves)
