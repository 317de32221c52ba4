"""What leaves the program as a file: exports, figures and reports."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tgalife.curve import Curve


def render(document: dict[str, Any], curves: "Sequence[Curve]" = (), form: str = "html") -> bytes:
    """A result's report as "html" or "pdf". Threads may call it side by side."""
    from tgalife.reports.compose import compose
    from tgalife.reports.files import check_form

    check_form(form)
    if form == "pdf":
        from tgalife.reports.pdf import to_pdf

        return to_pdf(compose(document, curves))
    from tgalife.reports.html import to_html

    return to_html(compose(document, curves))
