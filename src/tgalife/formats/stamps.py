"""Dates and clock times in a table, rewritten as numbers that the table readers take."""

import re
from datetime import date
from functools import partial

import numpy as np

from tgalife.errors import InputError
from tgalife.formats.table import line_at

DAY_MS = 86_400_000
DATED_MS = DAY_MS * date(1000, 1, 1).toordinal()  # larger than any reading
CLOCK_MS = DATED_MS // 2  # what a clock time without a date counts from

_DATE = r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{4}|\d\d?)"
_CLOCK = (
    r"(?P<h>\d{1,5}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))?(?: ?(?P<half>[AaPp])[Mm])?"
    r"(?:Z| ?UTC|(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d))?"
)
_STAMP = re.compile(rf'(?<![\d.]){_DATE}(?:(?P<gap>T| +|"?[,;\t|] ?"?){_CLOCK})?(?![\d.])')
_CLOCK_ALONE = re.compile(rf"(?<![\d.:]){_CLOCK}(?![\d.:])")
# Where blanks part the columns, a date and its time become one cell, and so must their headings.
_TWO_HEADINGS = re.compile(r"^[ #]*date +(?=time [^,;|\t\n]*$)", re.IGNORECASE | re.MULTILINE)


def stamps_as_numbers(text: str, source: str) -> str:
    """Each stamp becomes a count of milliseconds, and each row keeps its number of cells."""
    half_the_rows = text.count("\n") // 2
    if (
        len(found := [m.group("a", "mark", "b", "c") for m in _STAMP.finditer(text)])
        > half_the_rows
    ):
        days = _days(list(dict.fromkeys(found)), source)
        return _STAMP.sub(partial(_dated, days, source), with_one_heading_for_stamps(text))
    return _CLOCK_ALONE.sub(lambda match: str(CLOCK_MS + _clock_ms(match)), text)


def with_one_heading_for_stamps(text: str) -> str:
    return _TWO_HEADINGS.sub("", text, 1)


def _days(dates: list[tuple[str, ...]], source: str) -> dict[tuple[str, ...], int | None]:
    """Day first or month first: the one that gives real dates, and failing that, no long jumps."""
    readings = [[_day(parts, day_first) for parts in dates] for day_first in (True, False)]
    days = min(readings, key=lambda days: days.count(None))
    if None not in readings[0] + readings[1]:
        steps = [np.diff(np.array(days)) for days in readings]
        paths = [int(np.abs(step).sum()) for step in steps]
        if min(paths) > len(dates) and not np.array_equal(steps[0], steps[1]):
            raise InputError(
                f"{source}: the dates could have the day or the month first; write them as "
                "2026-01-31."
            )
        days = readings[paths.index(min(paths))]
    return dict(zip(dates, days, strict=True))


def _day(parts: tuple[str, ...], day_first: bool) -> int | None:
    a, mark, b, c = parts
    year, month, day = (a, b, c) if len(a) == 4 else (c, b, a)
    if len(a) < 4 and mark != "." and not day_first:
        month, day = day, month
    try:
        return date(int(year) + (2000 if len(year) < 4 else 0), int(month), int(day)).toordinal()
    except ValueError:
        return None


def _dated(days: dict[tuple[str, ...], int | None], source: str, match: re.Match[str]) -> str:
    if (day := days[match.group("a", "mark", "b", "c")]) is None:
        raise InputError(
            f"{source}, line {line_at(match.string, match.start())}: {match[0]!r} is no date; "
            "write dates as 2026-01-31."
        )
    stamp = str(DAY_MS * day + (_clock_ms(match) if match["h"] else 0))
    two_cells = (match["gap"] or "").strip("T ")
    return stamp + match["gap"] + stamp if two_cells else stamp


def _clock_ms(match: re.Match[str]) -> int:
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "Pp" else 0)
    minutes = 60 * hours + int(match["m"])
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (60 * int(match["zone_h"]) + int(match["zone_m"]))
    return 60_000 * minutes + round(1000 * float(match["s"] or 0))
