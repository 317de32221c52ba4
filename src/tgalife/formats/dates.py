"""Days as headers write them. One that cannot be told is None, and never costs the curve."""

import re
from collections.abc import Sequence
from datetime import date

_DATE = re.compile(r"(\d{1,4})([./ -])(\d{1,2}|[^\W\d_]{3,9})\.?[./ -](\d{1,4})\b")
_MONTHS = (
    *("jan|ene|gen", "feb|fév", "mar|mrz|mär", "apr|avr|abr", "may|mai|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic"),
)


def day_of(stamp: str | None) -> str | None:
    return days_of([stamp], [stamp or ""])[0]


def days_of(wanted: Sequence[str | None], stamps: Sequence[str]) -> tuple[str | None, ...]:
    """The PC's locale sets the order of day and month. Unless `stamps` show it, none is known."""
    written = [stamp for stamp in stamps if _DATE.match(stamp)]
    readings = {
        tuple(_day(stamp, day_first) for stamp in wanted)
        for day_first in (True, False)
        if all(_day(stamp, day_first) for stamp in written)
    }
    if len(readings) > 1 and any(re.search(r"\b[AP]M\b", stamp) for stamp in written):
        readings = {tuple(_day(stamp, False) for stamp in wanted)}
    return readings.pop() if len(readings) == 1 else (None,) * len(wanted)


def _day(stamp: str | None, day_first: bool) -> str | None:
    if not (match := _DATE.match(re.sub(r"(?<=\d)T(?=\d)", " ", stamp or ""))):
        return None
    first, third = int(match[1]), int(match[4])
    if match[3].isdecimal():
        second, day_first = int(match[3]), day_first or match[2] == "."
    else:
        named = (n for n, names in enumerate(_MONTHS, 1) if re.match(names, match[3].lower()))
        second, day_first = next(named, 0), True
    try:
        if len(match[1]) == 4:
            return date(first, second, third).isoformat()
        day, month = (first, second) if day_first else (second, first)
        return date(third if third > 99 else 2000 + third, month, day).isoformat()
    except ValueError:
        return None
