"""Setaram Calisto text exports, in fixed widths or with a separator."""

import re
from dataclasses import replace

import numpy as np

from tgalife.curve import Curve, CurveInfo
from tgalife.findings import Finding
from tgalife.formats.assemble import assemble
from tgalife.formats.columns import is_known_name
from tgalife.formats.dates import day_of
from tgalife.formats.delimited import read_columns
from tgalife.formats.headings import Heading, find_headings, parse_heading, with_usual_unit
from tgalife.formats.metadata import first_match, milligrams, tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.table import Table, find_table

_HEAD_CHARACTERS = 4000
_NAME = re.compile(r"(?:\S+ (?=Temp|Flow))?[^\s(]+(?: ?\([^)]*\))?")
_UNITS = {"Time": "s", "Temperature": "°C", "TG": "mg"}
_OFFSET_SHARE = 0.25


def recognises(text: str) -> bool:
    head = text[:_HEAD_CHARACTERS]
    return all(re.search(rf'(?m)^[ "]*{key} ?:', head) for key in ("Creation Date", "Initial Mass"))


def read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    table = find_table(text, source)
    head = text[: table.offset]
    written = _headings(table)
    stated_mg = milligrams((first_match(r"Initial Mass ?:(.*)", head) or "").strip(' ;,"'))
    block, layout = read_columns(
        table, [with_usual_unit(one, _UNITS) for one in written], options, bool(stated_mg)
    )
    assumptions, findings = [], []
    if any(not written[column.heading.index].unit for column in layout.columns.values()):
        assumptions.append("Calisto states no units here; its usual ones are s, °C and mg.")
    mass = layout.columns["mass"]
    signal = block.values[:, len(layout.columns) - 1]
    readings = signal[np.isfinite(signal)]
    sample_mg = options.sample_mass_mg or stated_mg
    if readings.size and np.ptp(readings) == 0:
        message = "The TG signal never changes, so the balance was off. Export a run with TG."
        findings.append(Finding("implausible-mass", message, "unreliable"))
    is_in_mg = readings.size and mass.unit.symbol == "mg" and not options.blank
    # The TG signal has a zero of its own, which Calisto removes only on request.
    if is_in_mg and sample_mg and abs(readings[0] - sample_mg) > _OFFSET_SHARE * sample_mg:
        if abs(readings[0]) > _OFFSET_SHARE * sample_mg:
            message = (
                f"The TG signal starts at {readings[0]:.5g} mg, but the sample weighs "
                f"{sample_mg:.5g} mg. The difference was taken for the balance's zero, and removed."
            )
            findings.append(Finding("mass-contradicted", message, "note"))
        assumptions.append(f"Read {mass} as a signed change from {sample_mg:g} mg.")
        signal += sample_mg - readings[0]
    info = replace(
        info,
        format="setaram-calisto",
        sample_name=None
        if head.startswith("Creation")
        else tidy(head.partition("\n")[0].strip(' \t\r;,"')),
        sample_mass_mg=stated_mg,
        run_on=day_of(first_match(r"Creation Date ?:(.*)", head)),
        assumptions=tuple(assumptions),
        findings=tuple(findings),
    )
    return assemble(block, layout, options, source, info)


def _headings(table: Table) -> list[Heading]:
    if table.dialect.separator is None and table.header:
        names = _NAME.findall(" ".join(table.header[-1].cells))
        if len(names) == table.width:
            return [parse_heading(index, name) for index, name in enumerate(names)]
    return find_headings(table, is_known_name)
