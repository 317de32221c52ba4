"""Mettler Toledo STARe text exports: a report, or its table alone."""

import re
from dataclasses import replace

from tgalife.curve import Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats.assemble import assemble
from tgalife.formats.block import cut_short
from tgalife.formats.dates import day_of
from tgalife.formats.delimited import read_columns
from tgalife.formats.headings import Heading, parse_heading
from tgalife.formats.metadata import HEAD_CHARACTERS, first_match, milligrams, tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.table import find_table, line_at
from tgalife.formats.units import find_unit

_NAMES_AND_UNITS = re.compile(
    r"\n[ \t]*([Ii]ndex\b[^\n\[(]{1,300})\n([ \t;,]*(?:\[[^\]\n]{0,30}\][ \t;,]*){2,})\r?\n"
)
_AFTER_TABLE = re.compile(r"\n(?:[^\W\d][\w .]{1,40}:[ \t\r]*\n|_{10})")
_SAMPLE = re.compile(r"(?m)^ +(\S.{0,200}?)[,;] +(\d[\d.,]* *\S?g)[ \t\r]*$")


def recognises(text: str) -> bool:
    tables = _NAMES_AND_UNITS.findall("\n" + text[:HEAD_CHARACTERS])
    return any(re.search(r"(?i)\b(?:T[sr]|value|wert)\b", names) for names, _ in tables)


def read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    text = "\n" + text
    tables = list(_NAMES_AND_UNITS.finditer(text))
    weighed = [table for table in tables if _mass_units(table)]
    if not weighed and not options.mass_column:
        raise InputError(
            f"{source}: no table in this STARe export has a unit of mass, so it is no TGA curve; "
            "export the Sample Weight curve."
        )
    chosen, *others = sorted(weighed or tables, key=lambda table: _mass_units(table) == ["%"])
    start = chosen.end()
    stop = next((table.start() + 1 for table in tables if table.start() >= start), len(text))
    if after := _AFTER_TABLE.search(text, start, stop):
        stop = after.start() + 1
    table = find_table(text[start:stop], source, line_at(text, start) - 1)
    headings = _headings(chosen)
    if len(headings) != len([cell for cell in table.first.cells if cell]):
        raise InputError(
            f"{source}, line {table.first.line}: the row does not line up with the "
            f"{len(headings)} names above it; export the run again."
        )
    block, layout = read_columns(table, headings, options)
    findings = []
    if alike := [other for other in others if _mass_units(other) == _mass_units(chosen)]:
        message = (
            f"Read only the first of {len(alike) + 1} mass curves; the next begins in line "
            f"{line_at(text, alike[0].start())}. Export each run as one curve in its own file."
        )
        findings.append(Finding("other-tables", message))
    if re.match(r"\nTit(?:le|el)\b.*\n_{10}", text) and "STAR" not in text[-2000:]:
        findings.append(cut_short("The report lacks its last line, which names STARe."))
    name, mass = _sample(text, start, stop)
    method = first_match(r"^Methode?:[ \t\r]*\n +(.*)", text[:start])
    info = replace(
        info,
        format="mettler-stare",
        sample_name=tidy(name),
        sample_mass_mg=milligrams(mass),
        programme=(method,) if method else (),
        run_on=day_of(
            first_match(r"^ +\S.*, (\d[\d./-]{5,9} \d\d?:\d\d.*)", _around(text, start, stop))
        ),
        pan=first_match(r"^ +(\S.*)\n +Weight +:", _around(text, start, stop)),
        findings=(*info.findings, *findings),
    )
    return assemble(block, layout, options, source, info)


def _around(text: str, start: int, stop: int) -> str:
    return text[max(0, start - 2000) : start] + text[stop : stop + HEAD_CHARACTERS]


def _units(table: re.Match[str]) -> list[str]:
    return re.findall(r"\[(.*?)\]", table[2])


def _is_mass(spelling: str) -> bool:
    return (unit := find_unit(spelling)) is not None and unit.quantity == "mass"


def _mass_units(table: re.Match[str]) -> list[str]:
    return list(filter(_is_mass, _units(table)))


def _headings(table: re.Match[str]) -> list[Heading]:
    gap = r"\s*[\t;,]\s*|\s\s+" if re.search(r"[\t;,]|  ", table[1]) else r"\s"
    names = list(filter(None, re.split(gap, table[1].strip())))
    units = _units(table)
    units = [""] * (len(names) - len(units)) + units  # Index has no unit in a report
    headings = []
    for index, (name, unit) in enumerate(zip(names, units, strict=False)):
        heading = parse_heading(index, f"{name} [{unit}]" if unit else name)
        headings.append(replace(heading, name="Weight") if _is_mass(unit) else heading)
    return headings


def _sample(text: str, start: int, stop: int) -> tuple[str | None, str | None]:
    """The name with its mass stands above the table or below it, depending on the version."""
    above = _SAMPLE.findall(text, max(0, start - HEAD_CHARACTERS), start)
    below = text[stop : stop + HEAD_CHARACTERS]
    labelled = _SAMPLE.findall(below, below.find("\nSample:") + 1)
    name, mass = (above[-1:] or labelled or [(None, None)])[0]
    return name, mass
