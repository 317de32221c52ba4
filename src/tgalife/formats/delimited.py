"""Plain delimited tables."""

import math
from dataclasses import replace

from tgalife.curve import Curve, CurveInfo
from tgalife.formats.assemble import assemble
from tgalife.formats.block import read_block
from tgalife.formats.columns import find_layout, is_known_name
from tgalife.formats.dialect import is_number_like
from tgalife.formats.headings import find_headings
from tgalife.formats.options import ReadOptions
from tgalife.formats.table import find_table


def read_delimited(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    table = find_table(text, source)
    headings = find_headings(table, is_known_name)
    first_row = [table.dialect.number(cell) or math.nan for cell in table.first.cells]
    first_row += [math.nan] * (table.width - len(first_row))
    layout = find_layout(headings, first_row, options, source)
    block = read_block(table, [column.heading.index for column in layout.columns.values()])
    cells = [cell for cell in table.first.cells if is_number_like(cell)]
    if table.dialect.decimal is None and any("," in cell for cell in cells):
        info = replace(info, assumptions=("A comma in a number is taken as its decimal mark.",))
    return assemble(block, layout, options, source, info)
