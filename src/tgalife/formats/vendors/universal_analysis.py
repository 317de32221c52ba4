"""TA Instruments Q-series runs: the instrument's binary file and Universal Analysis's text."""

import re
from dataclasses import replace

import numpy as np

from tgalife.curve import Curve, CurveInfo, VendorCalibration
from tgalife.errors import InputError
from tgalife.formats.assemble import assemble
from tgalife.formats.block import Block, cut_short
from tgalife.formats.columns import Layout, find_layout
from tgalife.formats.dates import day_of
from tgalife.formats.delimited import read_columns
from tgalife.formats.headings import Heading, parse_heading
from tgalife.formats.metadata import (
    HEAD_CHARACTERS,
    first_match,
    in_turn,
    milligrams,
    positive,
    programme_steps,
)
from tgalife.formats.options import ReadOptions
from tgalife.formats.source import check_rows
from tgalife.formats.table import find_table, line_at

_END_RECORD = -100
_DATA_START = re.compile(
    r"(?m)^StartOfData.*\n|\f[^\d\n]*\n|\f|^(?=(?:[ \t]*-?[\d.,]+[ \t;]\s*-?[\d.]))"
)


def recognises(text: str) -> bool:
    return re.search(r"(?m)^Nsig[\s,;]+\d+[\s,;]+Sig1\b", text[:HEAD_CHARACTERS]) is not None


def recognises_binary(data: bytes) -> bool:
    """Its header ends in a form feed, and numbers and not text follow."""
    header, feed, rest = _parts_of_head(data)
    is_text = re.fullmatch(r"[\t-~]*", rest[:20])
    return bool(feed) and not is_text and recognises(header)


def _parts_of_head(data: bytes) -> tuple[str, str, str]:
    return data[: 2 * HEAD_CHARACTERS].decode("utf-16-le", errors="replace").partition("\f")


def read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    signals = text.find("Nsig")
    match = _DATA_START.search(text, signals, HEAD_CHARACTERS)
    start = match.end() if match else len(text)
    table = find_table(text[start:], source, line_at(text, start))
    headings = _headings(text[:start])
    if len(headings) != len([cell for cell in table.first.cells if cell]):
        raise InputError(
            f"{source}, line {table.first.line}: the row does not hold the {len(headings)} "
            "signals that the header names; export the run again."
        )
    block, layout = read_columns(table, headings, options)
    info = _describe(text[:start], replace(info, format="ta-universal-analysis"))
    return assemble(_without_events(block, layout), layout, options, source, info)


def read_binary(data: bytes, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    header, _, _ = _parts_of_head(data)
    start = len(header.encode("utf-16-le")) + 2
    headings = _headings(header)
    width = data[start]
    count = (len(data) - start - 1) // (4 * width or 1)
    if width != len(headings) or width < 2 or not count:
        raise InputError(f"{source}: the readings are missing or damaged; copy the file again.")
    check_rows(count, source)
    rows = np.frombuffer(data, "<f4", count * width, start + 1).reshape(count, width)
    with np.errstate(invalid="ignore"):  # damaged bytes may spell a signalling NaN
        ends = np.flatnonzero(rows[:, 0] == _END_RECORD)
        layout = find_layout(headings, rows[0].tolist(), options, source)
        values = rows[: ends[0] if ends.size else count, layout.indices].astype(np.float64)
    findings = () if ends.size else (cut_short("The file lacks the record that ends a run."),)
    block = Block(values, np.arange(len(values)) + 1, findings)
    info = _describe(header, replace(info, format="ta-q-binary"))
    return assemble(_without_events(block, layout), layout, options, source, info)


def _headings(header: str) -> list[Heading]:
    labels = re.findall(r"(?m)^Sig\d+[ \t,;]+(.*)", header)
    return [parse_heading(index, label.strip(" \t\r,;")) for index, label in enumerate(labels)]


def _without_events(block: Block, layout: Layout) -> Block:
    """A row with a negative time marks an event, such as a change of gas."""
    if "time" not in layout.columns:
        return block
    keep = ~(block.values[:, 0] < 0)
    return Block(block.values[keep], block.lines[keep], block.findings)


def _describe(header: str, info: CurveInfo) -> CurveInfo:
    programme = programme_steps(re.findall(r"(?m)^OrgMethod[ \t]+(?:\d+:)?(.*)", header))
    gas = first_match(r"^Xcomment[ \t]+Sample Gas:(.*?)(?: [\d.,]+ ?ml/min)?\s*$", header)
    used = []
    for step in programme:
        if number := first_match(r"^Select gas (\d)", step):
            gas = first_match(rf"^Xcomment[ \t]+Gas{number}:(.*)", header)
        elif step.startswith(("Ramp", "Isothermal")):
            used.append(gas)
    return replace(
        info,
        sample_name=first_match(r"^Sample[ \t](.*)", header),
        sample_mass_mg=milligrams(first_match(r"^Size[ \t](.*)", header)),
        gas=in_turn(used or [gas]) if all(used) else None,
        programme=programme,
        instrument=first_match(r"^Instrument[ \t](.*)", header),
        flow_ml_per_min=positive(
            first_match(r"^Xcomment[ \t]+Sample Gas:.* ([\d.,]+) ?ml/", header)
        ),
        run_on=day_of(first_match(r"^Date[ \t](.*)", header)),
        pan=first_match(r"^Xcomment[ \t]+Pan:(.*)", header),
        vendor_calibration=_calibration(header),
    )


def _calibration(header: str) -> VendorCalibration | None:
    """Pairs of measured and known °C. The header dates only the balance's calibration."""
    listed = first_match(r"^TempCal\s+\d\s+pts(.*)", header) or ""
    pairs = re.findall(r"(-?\d{1,4}\.\d+) +(-?\d{1,4}\.\d+)", listed)
    points_c = tuple(
        (float(known), float(measured)) for measured, known in pairs if known != measured
    )
    return VendorCalibration(None, None, None, points_c) if points_c else None
