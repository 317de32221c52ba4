"""How results are worded, and what leaves the program as a file: exports, figures and reports."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tgalife.curve import Curve
    from tgalife.reports.outline import AnyResult


def render(result: "AnyResult", curves: "Sequence[Curve]" = (), form: str = "html") -> bytes:
    """A result's report as "html" or "pdf". Threads may call it side by side."""
    from tgalife.reports.compose import compose
    from tgalife.reports.files import check_form

    check_form(form)
    if form == "pdf":
        from tgalife.reports.pdf import to_pdf

        return to_pdf(compose(result, curves))
    from tgalife.reports.html import to_html

    return to_html(compose(result, curves))
