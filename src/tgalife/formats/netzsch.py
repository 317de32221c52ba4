"""NETZSCH Proteus ASCII exports."""

import re
from dataclasses import replace

from tgalife.curve import Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.formats.assemble import assemble
from tgalife.formats.columns import is_known_name, stated_unit
from tgalife.formats.delimited import read_columns
from tgalife.formats.headings import Heading, find_headings
from tgalife.formats.metadata import HEAD_CHARACTERS, milligrams, tidy, tidy_all
from tgalife.formats.options import ReadOptions
from tgalife.formats.table import find_table, line_at


def recognises(text: str) -> bool:
    pattern = r'(?m)^"?#(?:EXPORTTYPE:|FORMAT:\W*NETZSCH)'
    return re.search(pattern, text[:HEAD_CHARACTERS]) is not None


def read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    names = re.search(r'(?m)^(?!"?#[^#]).{0,500}?##', text[:HEAD_CHARACTERS])
    if not names:
        raise InputError(f"{source}: the ## line that names the columns is missing; export again.")
    header, body = text[: names.start()], text[names.start() :]
    table = find_table(body, source, line_at(text, names.start()))
    headings = find_headings(table, is_known_name)
    if not options.mass_column and not any(map(_is_mass, headings)):
        raise InputError(
            f"{source}: this NETZSCH export has no mass column, so it is no TGA curve; "
            "in Proteus, export the TG signal."
        )
    info = replace(info, format="netzsch-ascii")
    if "DATA COMPARE" not in header:  # whose header describes several runs side by side
        info = _describe(_fields(header), headings, info)
    sample_mg = options.sample_mass_mg or info.sample_mass_mg or 0
    pairs = zip(headings, table.first_values, strict=False)
    block, layout = read_columns(table, [_signed(*pair, sample_mg) for pair in pairs], options)
    return assemble(block, layout, options, source, info)


def _is_mass(heading: Heading) -> bool:
    unit = stated_unit(heading)
    return unit is not None and unit.quantity == "mass"


def _signed(heading: Heading, first: float, sample_mg: float) -> Heading:
    """What Proteus calls a loss in mg is a change: it is above zero when the sample gains."""
    is_loss = re.search("loss|verlust|nderung", heading.name.lower())
    near_zero = sample_mg and not first > sample_mg / 10
    return replace(heading, signed_change=heading.unit == "mg" and bool(is_loss or near_zero))


def _fields(header: str) -> dict[str, str]:
    pairs = re.findall(r'(?m)^"?#([^:\n]*):(.*)', header)
    return {key.strip().upper(): value.strip(' \t\r;,"') for key, value in pairs}


def _describe(fields: dict[str, str], headings: list[Heading], info: CurveInfo) -> CurveInfo:
    return replace(
        info,
        sample_name=tidy(fields.get("SAMPLE")) or tidy(fields.get("IDENTITY")),
        sample_mass_mg=milligrams(f"{fields.get('SAMPLE MASS /MG')} mg"),
        gas=_gas(fields, headings),
        programme=tidy_all(value for key, value in fields.items() if key.startswith("SEG.")),
        instrument=tidy(fields.get("INSTRUMENT")),
    )


def _gas(fields: dict[str, str], headings: list[Heading]) -> str | None:
    """The header names what is connected; the columns show which purge lines were recorded."""
    purges = {
        match[1] or match[2]: value
        for key, value in fields.items()
        if (match := re.fullmatch(r"PURGE (?:GAS (\d)|(\d) MFC)", key)) and tidy(value)
    }
    recorded = re.findall(r"purge(\d)", " ".join(heading.label for heading in headings))
    gases = set(tidy_all(purges.get(number) for number in recorded or purges))
    return gases.pop() if len(gases) == 1 else None
