"""Plain tables, of one run or of several."""

from dataclasses import replace

from tgalife.curve import Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.formats import side_by_side, stacked
from tgalife.formats.assemble import assemble
from tgalife.formats.clock_columns import with_clock
from tgalife.formats.columns import candidates, is_known_name
from tgalife.formats.delimited import read_columns
from tgalife.formats.headings import Heading, find_headings
from tgalife.formats.metadata import recorded_flow
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import Part, failing
from tgalife.formats.percent_cells import find_table_of_percents, in_percent
from tgalife.formats.table import Table
from tgalife.formats.titles import filled, rate_in_titles, title_rows, with_titles


def find_runs(text: str, source: str, options: ReadOptions, info: CurveInfo) -> list[Part]:
    try:
        table, percents = find_table_of_percents(text, source)
    except InputError as error:
        return [failing(error, is_run=False)]
    wide, headings = _with_headings(side_by_side.at_full_width(table), percents, options)
    groups = side_by_side.find_groups(headings, options)
    if groups and (parts := side_by_side.with_their_titles(wide, headings, groups, options, info)):
        return parts
    table, headings = (
        _with_headings(table, percents, options) if wide.is_ragged else (wide, headings)
    )
    titles = filled(title_rows(table, headings))
    info = with_titles(info, titles, table.dialect.separator)
    info = replace(info, flow_ml_per_min=info.flow_ml_per_min or recorded_flow(table, headings))
    rate = side_by_side.rate_in_headings(headings) or rate_in_titles(titles)
    if parts := stacked.find_runs(table, headings, options, info):
        return [replace(part, rate=part.rate or rate) for part in parts]

    def read(name: str, own: ReadOptions) -> Curve:
        knows_mass = info.sample_mass_mg is not None
        block, layout = read_columns(replace(table, source=name), headings, own, knows_mass)
        return assemble(block, layout, own, name, info)

    has_mass = options.mass_column or candidates("mass", headings)
    has_temperature = options.temperature_column or candidates("temperature", headings)
    return [Part(read, rate=rate, is_run=bool(has_mass and has_temperature))]


def _with_headings(
    table: Table, percents: set[int], options: ReadOptions
) -> tuple[Table, list[Heading]]:
    table, written = with_clock(table, find_headings(table, is_known_name), options)
    return table, side_by_side.with_masses_named(in_percent(written, percents))
