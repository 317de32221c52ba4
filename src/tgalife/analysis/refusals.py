"""A refused analysis shows what the readers doubted, since that is often the cause."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar, cast

from tgalife.analysis.checks.windows import file_findings
from tgalife.analysis.runs import curve_list
from tgalife.curve import Curve
from tgalife.errors import TgalifeError

_Function = TypeVar("_Function", bound=Callable[..., object])
_MOST_SHOWN = 12


def with_file_findings(function: _Function) -> _Function:
    """For a function whose first argument is `curves`."""

    @wraps(function)
    def explained(curves: Iterable[Curve], *arguments: Any, **keywords: Any) -> object:
        curves = curve_list("curves", curves)
        try:
            return function(curves, *arguments, **keywords)
        except TgalifeError as error:
            findings = sorted(
                file_findings(enumerate(curves)), key=lambda one: one.severity == "note"
            )
            if lines := [f"\n  - {finding.message}" for finding in findings[:_MOST_SHOWN]]:
                error.args = (f"{error}\nIn reading the files, this was found:{''.join(lines)}",)
            raise

    return cast(_Function, explained)
