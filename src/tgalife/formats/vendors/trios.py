"""TA Instruments TRIOS text and workbook exports: a header, then a table for each step."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats.assemble import assemble
from tgalife.formats.block import Block, cut_short
from tgalife.formats.columns import Layout, is_known_name, stated_unit
from tgalife.formats.delimited import read_columns
from tgalife.formats.dialect import Dialect
from tgalife.formats.headings import Heading, find_headings
from tgalife.formats.metadata import (
    HEAD_CHARACTERS,
    first_match,
    in_turn,
    milligrams,
    programme_steps,
    recorded_flow,
    tidy,
    tidy_all,
)
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import Part
from tgalife.formats.programme import SHORT_OF_TARGET_K, promise_of
from tgalife.formats.table import Table, find_dialect, find_table
from tgalife.formats.vendors.trios_calibration import with_calibration
from tgalife.formats.vendors.trios_sheets import sheets_by_run

_READING = r'^(?:Data point)?[ \t"]*-?[\d.,]{1,30}[ "]*[\t;,][ \t;,"]*-?\d'
_XLS_ROWS = 65_536


@dataclass(frozen=True)
class _Step:
    source: str
    text: str
    line: int | None = None  # None: it follows the step before in one text


def recognises(text: str) -> bool:
    has_header = re.search(r'(?m)^"?proceduresegments\b', text[:HEAD_CHARACTERS])
    return bool(has_header or next(_step_offsets(text), None) is not None)


def recognises_sheets(sheets: dict[str, str]) -> bool:
    titles = [re.match(r"(?:Ramp|Isothermal) \d.*\n\s*\w", text) for text in sheets.values()]
    return recognises(sheets.get("Details", "")) or (len(titles) > 1 and all(titles))


def read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    starts = [0, *_step_offsets(text)]
    head = text[: starts[1] if starts[1:] else HEAD_CHARACTERS]
    parts = [text[a:b] for a, b in zip(starts, [*starts[1:], len(text)], strict=True)]
    # People delete the header, and the first [step] line with it.
    if re.search(rf"(?m)(?:{_READING}.*\n){{3}}", head):
        steps = [_Step(source, parts[0], 1), *(_Step(source, part) for part in parts[1:])]
    else:
        line = head.count("\n") + 1
        steps = [_Step(source, part, None if n else line) for n, part in enumerate(parts[1:])]
    return _read_steps(steps, source, options, _describe(head, replace(info, format="trios-text")))


def find_runs(sheets: dict[str, str], source: str, info: CurveInfo) -> list[Part]:
    """The sheets are the steps of one run, unless their times overlap."""
    steps, skipped = {}, []
    for name, text in sheets.items():
        if name == "Details":
            info = _describe(text, info)
        elif re.match(rf"(?:.*\n){{0,3}}.*\bWeight\b|{_READING}", text[:2000]):
            steps[name] = _Step(f"{source}, sheet {tidy(name)}", text, 1)
        elif text:
            skipped.append(f'Sheet "{tidy(name)}" has no Weight column and was left out.')
    info = replace(info, format="trios-workbook", assumptions=tuple(skipped))
    parts: list[Part] = []
    for names in sheets_by_run({name: step.text for name, step in steps.items()}):
        # The details are those of the first run alone.
        own = CurveInfo(info.format, sha256=info.sha256) if parts else info
        if names and steps[names[-1]].text.count("\n") == _XLS_ROWS:
            own = replace(own, findings=(cut_short("The last sheet has all the rows xls allows."),))
        read = partial(_read_steps, [steps[name] for name in names], info=own)
        parts.append(Part(read, names[0] if names else None, is_extra=bool(parts)))
    return parts if parts[1:] else [replace(parts[0], label=None)]


def _step_offsets(text: str) -> Iterator[int]:
    at = -1
    while (at := text.find("[", at + 1)) >= 0:  # far quicker than a pattern, among numbers
        if text[at : at + 6].lower() == "[step]":
            start = at - text.endswith('"', 0, at)
            if not start or text[start - 1] == "\n":
                yield start


def _describe(head: str, info: CurveInfo) -> CurveInfo:
    fields: dict[str, str] = {}
    in_order = []
    separator = first_match(r'^"?(?:Filename|proceduresegments)"?([;,])', head) or "\t"
    for line in head.split("\n"):
        key, _, value = line.strip().partition(separator)
        value = value.strip(f" {separator}")
        if re.fullmatch('".*"', value):
            value = value[1:-1].replace('""', '"')
        in_order.append((key.strip('" ').lower(), value))
        if value:
            fields.setdefault(*in_order[-1])
    return with_fields(with_calibration(info, in_order), fields)


def with_fields(info: CurveInfo, fields: dict[str, str]) -> CurveInfo:
    """Keys are those of an export's header, in lower case."""
    programme = programme_steps(fields.get("proceduresegments", "").split(";"))
    # The name ends in the instrument's network address, which says nothing of the run.
    name = re.sub(r" \([^()]*\)$", "", fields.get("instrument name", ""))
    return replace(
        info,
        sample_name=tidy(fields.get("sample name")),
        sample_mass_mg=milligrams(fields.get("sample mass")),
        gas=_gas(fields, programme),
        flow_ml_per_min=promise_of(programme).flow_ml_per_min,
        programme=programme,
        instrument=" ".join(tidy_all([fields.get("instrument type"), name])) or None,
        simulated=fields.get("simulated") == "yes",  # as our stand-in marks its files
    )


def _gas(fields: dict[str, str], programme: Sequence[str]) -> str | None:
    """The gases that flow in the ramps and holds; None unless the header names them all."""
    gas = fields.get(f"gas {fields.get('selected gas channel')}")
    used = []
    for step in programme:
        if chosen := first_match(r"^Select Gas:?\s*(?:Gas )?(.+)", step):
            gas = fields.get(f"gas {chosen}") if chosen.isdigit() else chosen
        elif blend := re.match(r"Blend Channel B \((.*?)\) at (\S+?) ?% .*\((.*)\)", step):
            share = Dialect(None).number(blend[2])
            mixture = f"{blend[2]} % {blend[1]} in {blend[3]}"
            gas = blend[1] if share == 100 else blend[3] if share == 0 else mixture
        elif re.search("Ramp|Isothermal", step):
            used.append(gas)
    return in_turn(used or [gas]) if all(used) else None


def _read_steps(steps: list[_Step], source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    longest = max((step.text for step in steps), key=len, default="")
    dialect = find_dialect(longest, source)
    parts: list[tuple[Block, Layout]] = []
    headings: list[Heading] = []
    title, line = "", 1
    for step in steps:
        line = step.line or line
        if re.search(_READING, step.text[:HEAD_CHARACTERS], re.MULTILINE):  # some have no data
            table = find_table(step.text, step.source, line, dialect)
            if table.header or not headings:  # a sheet without names continues the one before
                headings = find_headings(table, is_known_name)
                title = " ".join(" ".join(row.cells) for row in table.header)
            if not parts and not info.sample_mass_mg:
                info = replace(info, sample_mass_mg=_mass_at_100_percent(table, headings))
            if step.text is longest and not info.flow_ml_per_min:
                info = replace(info, flow_ml_per_min=recorded_flow(table, headings))
            parts.append(read_columns(table, headings, options))
        if step is not steps[-1]:
            line += step.text.count("\n")
    if not parts:
        raise InputError(f"{source}: no step holds readings; export the run again once it ends.")
    block, layout = _join(parts, source)
    if promise_of(info.programme).top_c is None:
        info = replace(info, findings=(*info.findings, *_unfinished(title, block, layout)))
    return assemble(block, layout, options, source, info)


def _mass_at_100_percent(table: Table, headings: Sequence[Heading]) -> float | None:
    weights = {
        unit.relative: value * unit.scale
        for heading, value in zip(headings, table.first_values, strict=False)
        if heading.name == "Weight" and (unit := stated_unit(heading)) and value > 0
    }
    return float(f"{100 * weights[False] / weights[True]:.5g}") if len(weights) == 2 else None


def _join(parts: list[tuple[Block, Layout]], source: str) -> tuple[Block, Layout]:
    blocks, layouts = zip(*parts, strict=True)
    if len({tuple(column.unit for column in layout.columns.values()) for layout in layouts}) > 1:
        raise InputError(f"{source}: the steps differ in their units; export them all alike.")
    if len(blocks) == 1:
        return parts[0]
    layout = layouts[0]
    if len({one.second_mass and one.second_mass.unit for one in layouts}) > 1:
        layout = replace(layout, second_mass=None)
    values = np.concatenate([block.values[:, : len(layout.indices)] for block in blocks])
    lines = np.concatenate([block.lines for block in blocks])
    return Block(values, lines, tuple(f for block in blocks for f in block.findings)), layout


def _unfinished(title: str, block: Block, layout: Layout) -> Iterator[Finding]:
    """Without the programme, the title of the last step says where that should end."""
    target = first_match(r"Ramp \S+ \S+ to (\S+) \S{0,2}C\b", title)
    if not target or not (target_c := Dialect(None).number(target)):
        return
    column = block.values[:, list(layout.columns).index("temperature")]
    top = np.array([np.fmax.reduce(column, initial=-np.inf)])
    top_c = float(layout.columns["temperature"].unit.convert(top)[0]) - ZERO_CELSIUS_K
    if top_c < target_c - SHORT_OF_TARGET_K:
        yield cut_short(f"The ramp to {target_c:g} °C stops at {top_c:.0f} °C.", "note")
