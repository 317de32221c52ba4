"""NETZSCH Proteus ASCII exports: of one run, or a comparison of several side by side."""

import re
from collections.abc import Sequence
from dataclasses import replace

from tgalife.curve import Curve, CurveInfo, VendorCalibration
from tgalife.errors import InputError
from tgalife.formats import side_by_side
from tgalife.formats.assemble import assemble
from tgalife.formats.columns import is_known_name, stated_unit
from tgalife.formats.dates import day_of
from tgalife.formats.delimited import read_columns
from tgalife.formats.dialect import Dialect
from tgalife.formats.headings import Heading, find_headings
from tgalife.formats.metadata import (
    HEAD_CHARACTERS,
    milligrams,
    programme_steps,
    recorded_flow,
    tidy,
    tidy_all,
)
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import Part
from tgalife.formats.programme import promise_of
from tgalife.formats.rates import StatedRate
from tgalife.formats.table import Table, find_table, line_at

_Fields = dict[str, str]


def recognises(text: str) -> bool:
    pattern = r'(?mi)^"?#(?:EXPORTTYPE:|FORMAT:\W*NETZSCH)'
    return re.search(pattern, text[:HEAD_CHARACTERS]) is not None


def find_runs(text: str, source: str, options: ReadOptions, info: CurveInfo) -> list[Part]:
    names = re.search(r'(?m)^(?!"?#[^#]).{0,500}?##', text[:HEAD_CHARACTERS])
    if not names:
        raise InputError(f"{source}: the ## line that names the columns is missing; export again.")
    header, body = text[: names.start()], text[names.start() :]
    table = find_table(body, source, line_at(text, names.start()))
    is_comparison = "DATA COMPARE" in header.upper()
    table = side_by_side.at_full_width(table) if is_comparison else table
    headings = find_headings(table, is_known_name)
    if not options.mass_column and not any(map(_is_mass, headings)):
        raise InputError(
            f"{source}: this NETZSCH export has no mass column, so it is no TGA curve; "
            "in Proteus, export the TG signal."
        )
    info = replace(info, format="netzsch-ascii")
    fields = _fields(header)
    if is_comparison:
        columns = _fields_by_column(header, table.dialect)
        if parts := _compared(table, headings, columns, options, info):
            return parts
        fields = columns[0] if len(columns) == 1 else {}
    described = _describe(fields, headings, info)
    described = replace(described, flow_ml_per_min=recorded_flow(table, headings))

    def read(name: str, own: ReadOptions) -> Curve:
        sample_mg = own.sample_mass_mg or described.sample_mass_mg or 0
        pairs = zip(headings, table.first_values, strict=False)
        block, layout = read_columns(table, [_signed(*pair, sample_mg) for pair in pairs], own)
        return assemble(block, layout, own, name, described)

    return [Part(read, rate=_rate(described))]


def _compared(
    table: Table,
    headings: Sequence[Heading],
    columns: Sequence[_Fields],
    options: ReadOptions,
    info: CurveInfo,
) -> list[Part]:
    """The header has a column for each curve, or for each run, in the table's order."""
    signed = [_signed(heading, 0, 0) for heading in headings]
    groups = side_by_side.find_groups(signed, options, are_runs=True)
    axes = {axis for group in groups for axis in (group.time, group.temperature)}
    curves = [heading for heading in signed if heading.label and heading not in axes]
    if len(columns) == len(curves):
        described = [columns[curves.index(group.mass)] for group in groups]
    else:
        described = list(columns) if len(columns) == len(groups) else [{}] * len(groups)
    infos = [_describe(fields, [], info) for fields in described]
    labels = [
        tidy(fields.get("FILE", "").rpartition(".ngb")[0]) or own.sample_name
        for fields, own in zip(described, infos, strict=True)
    ]
    rates = list(map(_rate, infos))
    return (
        side_by_side.as_parts(table, signed, groups, options, infos, rates, labels)
        if groups
        else []
    )


def _rate(info: CurveInfo) -> StatedRate | None:
    """It stands in for time, which a comparison lacks."""
    rates = set(promise_of(info.programme).rates_k_per_min)
    return StatedRate(rates.pop(), "the header") if len(rates) == 1 else None


def _is_mass(heading: Heading) -> bool:
    unit = stated_unit(heading)
    return unit is not None and unit.quantity == "mass"


def _signed(heading: Heading, first: float, sample_mg: float) -> Heading:
    """What Proteus calls a loss in mg is a change: it is above zero when the sample gains."""
    is_loss = re.search("loss|verlust|nderung", heading.name.lower())
    near_zero = sample_mg and not first > sample_mg / 10
    return replace(heading, signed_change=heading.unit == "mg" and bool(is_loss or near_zero))


def _pairs(header: str) -> list[tuple[str, str]]:
    return [
        (key.strip().upper(), value) for key, value in re.findall(r'(?m)^"?#([^:\n]*):(.*)', header)
    ]


def _fields(header: str) -> _Fields:
    return {key: value.strip(' \t\r;,"') for key, value in _pairs(header)}


def _fields_by_column(header: str, dialect: Dialect) -> list[_Fields]:
    """A line with more values than the first has a separator within one, and is passed over."""
    dialect = Dialect(dialect.separator or "\t")
    rows = {
        key: dialect.split(re.sub(r'^ *"(?=[\t;,])', "", value)) for key, value in _pairs(header)
    }
    kinds = rows.get("EXPORTTYPE", [])
    places = [at for at, cell in enumerate(kinds) if cell]
    return [
        {
            key: cells[at]
            for key, cells in rows.items()
            if at < len(cells) and not any(cells[places[-1] + 1 :])
        }
        for at in places
    ]


def _describe(fields: _Fields, headings: Sequence[Heading], info: CurveInfo) -> CurveInfo:
    segments = [value for key, value in fields.items() if key.startswith("SEG.")]
    made_on = day_of(fields.get("TEMPCAL", "").replace("-", "."))  # always with the day first
    return replace(
        info,
        sample_name=tidy(fields.get("SAMPLE")) or tidy(fields.get("IDENTITY")),
        sample_mass_mg=milligrams(f"{fields.get('SAMPLE MASS /MG')} mg"),
        gas=_gas(fields, headings),
        programme=programme_steps(
            segments or [one for one in [fields.get("RANGE", "")] if "(K/" in one]
        ),
        instrument=tidy(fields.get("INSTRUMENT")),
        run_on=day_of(fields.get("DATE/TIME")),
        pan=tidy(re.sub(r"(?<=\d )[^\x00-\x7f]l\b", "µl", fields.get("TYPE OF CRUCIBLE", ""))),
        vendor_calibration=VendorCalibration(made_on, None, None, ()) if made_on else None,
    )


def _gas(fields: _Fields, headings: Sequence[Heading]) -> str | None:
    """The header names what is connected; the columns show which purge lines were recorded."""
    purges = {
        match[1] or match[2]: value
        for key, value in fields.items()
        if (match := re.fullmatch(r"PURGE (?:GAS (\d)|(\d) MFC)", key)) and tidy(value)
    }
    recorded = re.findall(r"purge(\d)", " ".join(heading.label for heading in headings))
    gases = set(tidy_all(purges.get(number) for number in recorded or purges))
    return gases.pop() if len(gases) == 1 else None
