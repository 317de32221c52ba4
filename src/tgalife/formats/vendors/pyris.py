"""PerkinElmer Pyris exports, as text and as CSV."""

import re
from dataclasses import replace

from tgalife.curve import Curve, CurveInfo, VendorCalibration
from tgalife.findings import Finding
from tgalife.formats.assemble import assemble
from tgalife.formats.block import cut_short
from tgalife.formats.dates import day_of
from tgalife.formats.delimited import read_columns
from tgalife.formats.headings import find_headings, with_usual_unit
from tgalife.formats.metadata import (
    HEAD_CHARACTERS,
    first_match,
    in_turn,
    milligrams,
    programme_steps,
    recorded_flow,
)
from tgalife.formats.options import ReadOptions
from tgalife.formats.table import find_table, line_at

_NAMES = re.compile(r'(?m)^[ \t"]*Time[^\n]{0,20}Unsubtracted')
_STEP_TITLE = re.compile(r"\n\d+\) [A-Z][^\n]*")
_TRAILER = re.compile(r"\n(?:[ \t\r]*\n\t?[A-Za-z]|\t?[A-Z ]{0,30}CALIBRATION)")
_UNITS = {"Time": "min", "Weight": "mg", "Temperature": "°C"}


def recognises(text: str) -> bool:
    return _NAMES.search(text, 0, HEAD_CHARACTERS) is not None


def read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    start = next(_NAMES.finditer(text)).start()
    header, body = text[:start], _STEP_TITLE.sub("\n", text[start:])
    if trailer := _TRAILER.search(body):
        body = body[: trailer.start() + 1]
    table = find_table(body, source, line_at(text, start))
    written = find_headings(table, lambda name: name == "Time")  # the upper of two rows of names
    block, layout = read_columns(table, [with_usual_unit(one, _UNITS) for one in written], options)
    given = {
        "time": options.time_unit,
        "temperature": options.temperature_unit,
        "mass": options.mass_unit,
    }
    implied = [
        f"{quantity} in {column.unit.symbol}"
        for quantity, column in layout.columns.items()
        if not written[column.heading.index].unit and not given[quantity]
    ]
    assumed = f"Pyris states no units; took its usual ones: {', '.join(implied)}."
    findings = []
    total = first_match(r"^Total Points in Run:[ \t]*(\d{1,9})\s", header)
    if total and len(block.lines) < int(total):
        evidence = f"The header counts {int(total):,} readings, but {len(block.lines):,} are here."
        findings.append(cut_short(evidence))
    if first_match(r"^Baseline Filename:(.*)", header):
        message = "The run has a baseline, which was not subtracted. If it matters, subtract it."
        findings.append(Finding("baseline-unsubtracted", message, "note"))
    serial = first_match(r"^Serial Number:(.*)", header)
    info = replace(
        info,
        format="perkinelmer-pyris",
        sample_name=first_match(r"^Sample ID:(.*)", header),
        sample_mass_mg=milligrams(first_match(r"^Sample Weight:(.*)", header)),
        gas=in_turn(re.findall(r"Switch the Gas to (.+?) at ", header)),
        programme=programme_steps(re.findall(r"(?m)^\d+\)\t(.*)", header)),
        flow_ml_per_min=recorded_flow(table, written),
        run_on=day_of(first_match(r"^Data Collected:(.*)", header)),
        vendor_calibration=_calibration(text[-HEAD_CHARACTERS:]),
        instrument=serial and f"PerkinElmer {serial}",
        assumptions=(*info.assumptions, *([assumed] if implied else [])),
        findings=(*info.findings, *findings),
    )
    return assemble(block, layout, options, source, info)


def _calibration(trailer: str) -> VendorCalibration | None:
    """Each standard's known onset, and the one measured at the first rate."""
    used = re.findall(
        r"(?m)^[A-Za-z ]+\s+(\d{1,4}[.,]\d+)\s+(\d{1,4}[.,]\d+)[\d.,\s]*Used", trailer
    )
    points_c = tuple((float(a.replace(",", ".")), float(b.replace(",", "."))) for a, b in used)
    return VendorCalibration(None, None, None, points_c) if points_c else None
