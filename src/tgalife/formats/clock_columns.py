"""Clock times and dates, where a table has no other time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile

from tgalife.errors import NeedsOptions
from tgalife.formats.columns import candidates, is_known_name, stated_unit
from tgalife.formats.dates import day_of
from tgalife.formats.dialect import is_number_like
from tgalife.formats.headings import Heading, choose_heading, find_headings
from tgalife.formats.options import ReadOptions
from tgalife.formats.stamps import CLOCK_MS, stamps_as_numbers, with_one_heading_for_stamps
from tgalife.formats.table import Table, find_table
from tgalife.formats.units import CLOCK, find_unit

_CLOCK = re.compile(r"\d:[0-5]\d")
_TWO_PARTS = re.compile(r"\d{1,5}:[0-5]\d(?:[.,]\d+)?")
_MINUTES_AND_SECONDS = re.compile(r"(?<![\d:])(\d{1,5}):([0-5]\d(?:\.\d+)?)(?![\d:])")
_COMMA_IN_SECONDS = re.compile(r"(?<=\d:[0-5]\d),(?=\d)")
_MONTH_NAMED = re.compile(
    r"(\d\d?[ .-]+[^\W\d]{3,9}[ .-]+\d{2,4})|([^\W\d]{3,9})\.? (\d\d?),? (\d{4})"
)
_day_of = lru_cache(maxsize=8)(day_of)
_DAYS = re.compile(r"(\d{1,3}) days?,? (\d\d?)(?=:)")


def with_clock(
    table: Table, headings: Sequence[Heading], options: ReadOptions
) -> tuple[Table, Sequence[Heading]]:
    """Unchanged, or with its stamps as numbers, under headings whose unit says so."""
    cells, later = table.first.cells, table.cells_at(0.5)
    # One that stays the same is the run's start, repeated in every row.
    clocks = [
        one
        for one, cell, other in zip(headings, cells, later, strict=False)
        if _CLOCK.search(cell) and cell != other
    ]
    if not clocks or _has_other_time(table, headings, clocks, options):
        return table, headings
    # A first reading with a gap has too few numbers, and has passed for a heading.
    early = list(
        takewhile(
            lambda row: _CLOCK.search("".join(row.cells[clocks[0].index :][:1])),
            reversed(table.header),
        )
    )
    skipped = (early[-1] if early else table.first).line - 1
    *above, rest = table.text.split("\n", skipped)
    body = _MONTH_NAMED.sub(_as_iso, "\n" * skipped + rest)  # so that lines keep count
    if table.dialect.separator != ",":
        body = _COMMA_IN_SECONDS.sub(".", body)
    body = _DAYS.sub(lambda match: str(24 * int(match[1]) + int(match[2])), body)
    if _is_in_minutes(table, clocks[0], options):
        body = _MINUTES_AND_SECONDS.sub(_with_hours, body)
    body = stamps_as_numbers(body, table.source)[skipped:]
    head = with_one_heading_for_stamps("".join(f"{line}\n" for line in above))
    numbered = find_table(head + body, table.source, dialect=table.dialect)
    if table.is_ragged:
        numbered = replace(numbered, width=len(numbered.first.cells), is_ragged=True)
    first, found = numbered.first_values, []
    for heading in find_headings(numbered, is_known_name):
        at = heading.index
        if not first[at] >= CLOCK_MS:
            found.append(heading)
        elif at and first[at] == first[at - 1]:  # a date and its time have become the same number
            found[-1:] = [replace(found[-1], name="", unit=None), _as_clock(heading)]
        else:
            found.append(_as_clock(heading))
    return numbered, found


def _as_clock(heading: Heading) -> Heading:
    return replace(heading, name="time", unit=CLOCK.symbol)


def _has_other_time(
    table: Table, headings: Sequence[Heading], clocks: Sequence[Heading], options: ReadOptions
) -> bool:
    if options.time_column is not None:
        named = choose_heading(headings, options.time_column)
        return named is not None and named not in clocks
    cells = zip(headings, table.first.cells, strict=False)
    numbers = [heading for heading, cell in cells if is_number_like(cell)]
    return any(options.time_unit or stated_unit(one) for one in candidates("time", numbers))


def _is_in_minutes(table: Table, clock: Heading, options: ReadOptions) -> bool:
    """Whether 12:30 is minutes and seconds. The two readings are sixty times apart."""
    cell = table.first.cells[clock.index]
    has_date = any(re.search(r"\d[-/.]\d+[-/.]\d", one) for one in table.first.cells)
    if has_date or not _TWO_PARTS.fullmatch(cell):
        return False
    if (told := find_unit(options.time_unit or "")) and told.symbol in ("h", "min"):
        return told.symbol == "min"
    if re.search(r"(?i)\bh+ ?: ?m", clock.label):
        return False
    if re.search(r"(?i)\bm\w* ?: ?s", clock.label) or not cell.replace(":", "").isdecimal():
        return True
    raise NeedsOptions(
        f"{table.source}: {cell} in {clock} may be minutes and seconds, or hours and minutes; "
        "give --time-unit min or h for its first part.",
        [("--time-unit", "UNIT")],
    )


def _as_iso(match: re.Match[str]) -> str:
    written = re.sub(r"[ .-]+", "-", match[1]) if match[1] else f"{match[3]}-{match[2]}-{match[4]}"
    return _day_of(written) or match[0]


def _with_hours(match: re.Match[str]) -> str:
    hours, minutes = divmod(int(match[1]), 60)
    return f"{hours}:{minutes:02d}:{match[2]}"
