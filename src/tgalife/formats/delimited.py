"""Plain delimited tables."""

from collections.abc import Sequence
from dataclasses import replace

from tgalife.curve import Curve, CurveInfo
from tgalife.formats.assemble import assemble
from tgalife.formats.block import Block, read_block
from tgalife.formats.columns import Layout, find_layout, is_known_name
from tgalife.formats.dialect import is_number_like
from tgalife.formats.headings import Heading, find_headings
from tgalife.formats.metadata import with_titles
from tgalife.formats.options import ReadOptions
from tgalife.formats.table import Table, find_table


def read_delimited(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    table = find_table(text, source)
    block, layout = read_columns(table, find_headings(table, is_known_name), options)
    return assemble(block, layout, options, source, with_titles(info, table))


def read_columns(
    table: Table, headings: Sequence[Heading], options: ReadOptions
) -> tuple[Block, Layout]:
    """Choose the time, temperature and mass among these headings, and parse them."""
    layout = find_layout(headings, table.first_values, options, table.source)
    cells = [cell for cell in table.first.cells if is_number_like(cell)]
    if table.dialect.decimal is None and any("," in cell for cell in cells):
        comma = "A comma in a number is taken as its decimal mark."
        layout = replace(layout, assumptions=(comma, *layout.assumptions))
    return read_block(table, layout.indices), layout
