"""The end of every command that gives a result: print it, and write its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tgalife.cli.output import print_json
from tgalife.cli.report import write_report
from tgalife.cli.show_fit import show_fit
from tgalife.cli.show_prediction import show_prediction
from tgalife.cli.show_result import show_result

if TYPE_CHECKING:
    from tgalife.analysis.results.fit import FitResult
    from tgalife.analysis.results.lifetime import Result
    from tgalife.analysis.results.prediction import Prediction
    from tgalife.curve import Curve


def answer(
    result: "Result | FitResult | Prediction | dict[str, Any]",
    curves: "Sequence[Curve]" = (),
    as_json: bool = False,
    report: Path | None = None,
) -> None:
    document = result if isinstance(result, dict) else result.to_dict()
    if as_json:
        print_json(document)
    elif "models" in document:
        show_fit(document)
    elif "predictions" in document:
        show_prediction(document)
    else:
        show_result(document)
    write_report(report, document, curves)
