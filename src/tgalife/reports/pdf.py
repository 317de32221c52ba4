"""A report as A4 pages."""

import io
import threading
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import matplotlib as mpl
from reportlab import platypus
from reportlab.lib.colors import HexColor, black
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from tgalife.reports.drawing import SIZE_IN, draw
from tgalife.reports.layout import Answers, Block, Chart, Findings, Report, Strong, Table, Verdict
from tgalife.reports.wording import SIMULATED
from tgalife.text import printable

_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_MARGIN = 48
_WIDTH = A4[0] - 2 * _MARGIN - 12  # less the frame's own padding
_CELL = ParagraphStyle("cell", fontName=_FONT, fontSize=8.2, leading=11)
_STRONG = ParagraphStyle("strong", _CELL, fontName=_BOLD)
_BODY = ParagraphStyle("body", _CELL, spaceBefore=5, spaceAfter=5)
_CAPTION = ParagraphStyle(
    "caption", _CELL, fontSize=7.8, textColor=HexColor("#444444"), spaceAfter=12
)
_TITLE = ParagraphStyle("title", _STRONG, fontSize=16, leading=20, spaceAfter=4)
_HEADING = ParagraphStyle(
    "heading",
    _STRONG,
    fontSize=11,
    leading=14,
    spaceBefore=12,
    spaceAfter=4,
    textColor=HexColor("#17405c"),
)
_CALLOUT = ParagraphStyle(
    "callout",
    _STRONG,
    leftIndent=6,
    rightIndent=6,
    fontSize=9.5,
    borderWidth=1.2,
    borderColor=black,
    borderPadding=6,
)
_LOCK = threading.Lock()  # reportlab's fonts are shared between documents


def to_pdf(report: Report) -> bytes:
    def decorate(canvas: Canvas, _: object) -> None:
        canvas.setFont(_FONT, 7.5)
        canvas.drawString(_MARGIN + 6, 28, _spelt(printable(report.title))[:70])
        canvas.drawRightString(A4[0] - _MARGIN - 6, 28, f"Page {canvas.getPageNumber()}")
        if report.simulated:
            canvas.rect(_MARGIN + 6, A4[1] - 42, _WIDTH, 17)
            canvas.setFont(_BOLD, 9)
            canvas.drawCentredString(A4[0] / 2, A4[1] - 37, SIMULATED)

    file = io.BytesIO()
    with _LOCK:
        pages = platypus.SimpleDocTemplate(
            file,
            pagesize=A4,
            title=printable(report.title),
            author="",
            creator="tgalife",
            leftMargin=_MARGIN,
            rightMargin=_MARGIN,
            topMargin=_MARGIN,
            bottomMargin=_MARGIN,
        )
        pages.build(_story(report), onFirstPage=decorate, onLaterPages=decorate)
    return file.getvalue()


@cache
def _glyphs() -> frozenset[int]:
    """Registers matplotlib's fonts, which have °, α and β, and returns what both can show."""
    folder = Path(mpl.get_data_path(), "fonts", "ttf")
    regular, bold = (TTFont(name, str(folder / f"{name}.ttf")) for name in (_FONT, _BOLD))
    registerFont(regular)
    registerFont(bold)
    return frozenset(regular.face.charToGlyph) & frozenset(bold.face.charToGlyph)


def _spelt(text: str) -> str:
    """A sign that the font lacks is given by its number, since an empty box would lose it."""
    glyphs = _glyphs()
    return "".join(sign if ord(sign) in glyphs else f"[U+{ord(sign):04X}]" for sign in text)


def _text(text: str, style: ParagraphStyle) -> platypus.Paragraph:
    lines = (escape(_spelt(printable(line))) for line in text.splitlines())
    return platypus.Paragraph("<br/>".join(lines), style)


def _story(report: Report) -> list[platypus.Flowable]:
    story: list[platypus.Flowable] = [_text(report.title, _TITLE), _text(report.subtitle, _CAPTION)]
    for section in report.sections:
        # A heading needs room for the start of what follows it.
        room = 280 if isinstance(section.blocks[0], Chart) else 130
        story.append(platypus.CondPageBreak(room))
        story.append(_text(section.title, _HEADING))
        for block in section.blocks:
            story += _flow(block, report.simulated)
    return story


def _flow(block: Block, simulated: bool) -> list[platypus.Flowable]:
    if isinstance(block, Chart):
        picture = io.BytesIO(draw(block, "png", simulated))
        image = platypus.Image(picture, _WIDTH, _WIDTH * SIZE_IN[1] / SIZE_IN[0])
        return [platypus.KeepTogether([image, _text(block.caption, _CAPTION)])]
    if isinstance(block, Answers | Findings):
        block = block.table
    if isinstance(block, Table):
        return [_table(block), platypus.Spacer(0, 6)]
    if isinstance(block, Verdict):
        return [platypus.Spacer(0, 8), _text(block.text, _CALLOUT), platypus.Spacer(0, 8)]
    return [_text(block, _BODY)]


def _table(table: Table) -> platypus.Table:
    rows = [
        [_text(cell, _STRONG if isinstance(cell, Strong) else _CELL) for cell in row]
        for row in table.rows
    ]
    style: list[Any] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, "#bbbbbb"),
    ]
    if table.head:
        rows.insert(0, [_text(cell, _STRONG) for cell in table.head])
        style.append(("LINEBELOW", (0, 0), (-1, 0), 0.8, "black"))
    widths = [share * _WIDTH for share in table.shares]
    return platypus.Table(
        rows, widths, style=style, repeatRows=int(bool(table.head)), splitInRow=30
    )
