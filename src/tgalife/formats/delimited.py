"""From a table and its headings to the numbers of one run."""

from collections.abc import Sequence
from dataclasses import replace

from tgalife.errors import NeedsOptions
from tgalife.formats.block import Block, read_block
from tgalife.formats.columns import Layout, OpenLayout, find_layout
from tgalife.formats.dialect import is_number_like
from tgalife.formats.guesses import SAMPLE_MASS, evident_units, likely_options
from tgalife.formats.headings import Heading
from tgalife.formats.options import ReadOptions
from tgalife.formats.table import Table


def read_columns(
    table: Table,
    headings: Sequence[Heading],
    options: ReadOptions,
    knows_mass: bool = True,
    needs_time: bool = True,
) -> tuple[Block, Layout]:
    """Choose the time, temperature and mass among these headings, and parse them."""
    layout = layout_of(table, headings, options, needs_time, knows_mass)
    return read_block(table, layout.indices, layout.indices[len(layout.columns) :]), layout


def layout_of(
    table: Table,
    headings: Sequence[Heading],
    options: ReadOptions,
    needs_time: bool = True,
    knows_mass: bool = True,
) -> Layout:
    """Unless the header `knows_mass`, a refusal may ask for the sample's too."""
    first, source = table.first_values, table.source
    assumptions = []
    try:
        layout = find_layout(headings, first, options, source, needs_time)
    except OpenLayout as error:
        if not (units := evident_units(table, error)):
            has_mass = knows_mass or options.sample_mass_mg is not None or options.blank
            likely = likely_options(table, headings, error, has_mass)
            more = " The mass counts from zero, so give --sample-mass too."
            raise NeedsOptions(f"{error}{more if SAMPLE_MASS in likely else ''}", likely) from None
        headings = [replace(one, unit=units.get(one, one.unit)) for one in headings]
        layout = find_layout(headings, first, options, source, needs_time)
        assumptions += [
            f"There is no unit for {one}; it starts at {table.first.cells[one.index]}, so it is in {unit}."
            for one, unit in units.items()
        ]
    cells = [cell for cell in table.first.cells if is_number_like(cell)]
    if table.dialect.decimal is None and any("," in cell for cell in cells):
        assumptions.append("A comma in a number is taken as its decimal mark.")
    return replace(layout, assumptions=(*assumptions, *layout.assumptions))
