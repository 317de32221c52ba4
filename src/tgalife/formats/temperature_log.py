"""A log of temperature in service, against elapsed time or date and time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tgalife.curve import Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats import workbook
from tgalife.formats.block import read_block
from tgalife.formats.columns import Layout, find_layout, is_known_name
from tgalife.formats.headings import Heading, find_headings
from tgalife.formats.options import ReadOptions
from tgalife.formats.source import load, to_text
from tgalife.formats.stamps import CLOCK_MS, DATED_MS, DAY_MS, stamps_as_numbers
from tgalife.formats.table import Table, find_table

_CLOCK_CHANGE_S = 3600.0
_GAP_STEPS = 10
_GAP_SHARE = 0.01
_REGULAR_ROWS = 20  # fewer are the corners of a profile, not a logger's readings


@dataclass(frozen=True)
class TemperatureLog:
    time_s: Floats
    temperature_k: Floats
    findings: tuple[Finding, ...]


def read_log(path: Path, options: ReadOptions) -> TemperatureLog:
    source = str(path)
    table = find_table(stamps_as_numbers(_text(load(path), source), source), source)
    stamped = [i for i, value in enumerate(table.first_values) if value >= CLOCK_MS]
    has_stamps = bool(stamped) and options.time_column is None and options.time_unit is None
    if has_stamps:
        options = replace(options, time_column=stamped[0] + 1, time_unit="ms")
    layout = _layout(table, options)
    time, temperature = layout.columns["time"], layout.columns["temperature"]
    block = read_block(table, [time.heading.index, temperature.heading.index])
    whole = np.isfinite(block.values).all(axis=1)
    (raw, degrees), lines = block.values[whole].T, block.lines[whole]
    if raw.size < 2:
        raise InputError(f"{source}: a log needs two readings or more; check its columns.")
    if raw[0] >= CLOCK_MS and time.unit.symbol != "ms":
        raise InputError(f"{source}: {time} holds dates or clock times; give it no time unit.")
    notes = [note for note in layout.assumptions if note.startswith("The temperature")]
    time_s, temperature_k = time.unit.convert(raw), temperature.unit.convert(degrees)
    if (frozen := lines[temperature_k <= 0]).size:
        raise InputError(
            f"{source}, line {frozen[0]}: the temperature is not above absolute zero; "
            "delete the row, or correct the unit."
        )
    if has_stamps and raw[0] < DATED_MS:  # clock times start again at midnight
        time_s = np.unwrap(time_s, period=DAY_MS / 1000) if _wraps(time_s) else time_s
    if time_s[-1] < time_s[0]:  # the newest reading is on top
        time_s, temperature_k, lines = time_s[::-1], temperature_k[::-1], lines[::-1]
    steps_s = np.diff(time_s)
    if (back := lines[1:][steps_s < -_CLOCK_CHANGE_S * has_stamps]).size:
        raise InputError(f"{source}, line {back[0]}: time runs backwards; sort the rows by time.")
    if (back := lines[1:][steps_s < 0]).size:
        notes.append(f"The clock goes back at line {back[0]}; taken as the end of summer time.")
    steps_s[steps_s < 0] += _CLOCK_CHANGE_S
    findings = (
        *block.findings,
        *(Finding("log_assumed", note, "note") for note in notes),
        *_gaps(steps_s, lines[1:].tolist()),
    )
    named = tuple(replace(f, message=f"{source}: {f.message}") for f in findings)
    return TemperatureLog(np.concatenate([[0], np.cumsum(steps_s)]), temperature_k, named)


def _wraps(time_s: Floats) -> bool:
    return bool((np.diff(time_s) < -DAY_MS / 2000).any())


def _text(data: bytes, source: str) -> str:
    """Of a workbook, the longest sheet."""
    if workbook.recognises(data):
        return max(workbook.read_sheets(data, source).values(), key=len, default="")
    return to_text(data, source)


def _layout(table: Table, options: ReadOptions) -> Layout:
    """Columns are chosen as for a run, with a spare one standing in for the mass."""
    headings = [*find_headings(table, is_known_name), Heading(table.width, "", "", None)]
    options = replace(options, mass_column=table.width + 1, mass_unit="mg")
    try:
        return find_layout(headings, table.first_values, options, table.source)
    except InputError as error:
        message = str(error).replace(f', {table.width + 1} ""', "")
        message = message.replace(f"its {len(headings)} columns", f"its {table.width} columns")
        message = message.replace(", or give the heating rate with --rate", "")
        raise InputError(message.replace("--t", "--log-t")) from None


def _gaps(steps_s: Floats, lines: list[int]) -> Iterator[Finding]:
    if steps_s.size < _REGULAR_ROWS or not steps_s.any():
        return
    missing_s = steps_s[steps_s > _GAP_STEPS * np.median(steps_s[steps_s > 0])].sum()
    if missing_s > _GAP_SHARE * steps_s.sum():
        yield Finding(
            "data_gap",
            f"gaps make up {100 * missing_s / steps_s.sum():.0f} % of the log, the longest before "
            f"line {lines[steps_s.argmax()]}, and were bridged by straight lines. Fill them in if "
            "the part may have been hotter.",
        )
