"""Cells such as 99.5%, which a spreadsheet saves for a column formatted as a percentage."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from tgalife.formats.headings import Heading, parse_heading
from tgalife.formats.table import Table, find_table
from tgalife.formats.units import CONVERSION_PERCENT, find_unit

# A whole cell, so that a sample called "GF 30%" keeps its name.
_PERCENT_CELL = re.compile(
    r'(?m)(?<![^\n,;\t|"])( ?[-+−]?\d{1,9}(?:\.\d{1,20})?)[ \u00a0\u202f]?%(?=[,;\t|"\r]|$)'
)
_FEWEST_CELLS = 10  # fewer are titles or remarks


def find_table_of_percents(text: str, source: str) -> tuple[Table, set[int]]:
    """The table without the signs in its readings, and the columns that had them."""
    if text.count("%") < _FEWEST_CELLS:
        return find_table(text, source), set()
    bare, count = _PERCENT_CELL.subn(r"\1", text)
    if count < _FEWEST_CELLS:
        return find_table(text, source), set()
    table = find_table(bare, source)
    *head, body = text.split("\n", table.first.line - 1)
    first_rows = map(table.dialect.split, body.split("\n", _FEWEST_CELLS)[:_FEWEST_CELLS])
    columns = {i for row in first_rows for i, cell in enumerate(row) if cell.endswith("%")}
    whole = "\n".join([*head, bare[table.offset :]])
    return find_table(whole, source, dialect=table.dialect), columns


def in_percent(headings: Sequence[Heading], columns: Collection[int]) -> list[Heading]:
    return [_in_percent(one) if one.index in columns else one for one in headings]


def _in_percent(heading: Heading) -> Heading:
    if "%" in heading.label:
        return heading
    unit = find_unit(heading.unit or "")
    if unit and not unit.relative:
        return replace(heading, unit=None)  # heading and cells disagree, so the unit is open
    is_conversion = parse_heading(0, f"{heading.name} (%)").unit == CONVERSION_PERCENT.symbol
    return replace(heading, unit=CONVERSION_PERCENT.symbol if is_conversion else "%")
