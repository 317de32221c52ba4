"""What a TRIOS header says of the run's date and pan, and of the Curie calibration in force."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from tgalife.curve import CurveInfo, VendorCalibration
from tgalife.formats.metadata import tidy

_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})[./-](\d{1,4})")
_MOST_POINTS = 5

Fields = Sequence[tuple[str, str]]  # a heading has no value


def with_calibration(info: CurveInfo, fields: Fields) -> CurveInfo:
    """Keys are in lower case."""
    keys = [key.strip("[]") for key, _ in fields]
    start = keys.index("curie calibration") if "curie calibration" in keys else len(keys)
    stop = next(
        (at for at in range(start + 1, len(keys)) if fields[at][0].startswith("[")), len(keys)
    )
    general, block = dict(reversed(fields[:start])), dict(reversed(fields[start:stop]))
    stamps = [value for key, value in fields if "date" in key]
    run_on, made_on = _days(
        general.get("rundate") or general.get("run date"), block.get("date applied"), stamps
    )
    pairs = (
        (block.get(f"known {n}"), block.get(f"measured {n}")) for n in range(1, _MOST_POINTS + 1)
    )
    points_c = tuple(
        (known_c, measured_c)
        for known, measured in pairs
        if (known_c := _number(known)) is not None and (measured_c := _number(measured)) is not None
    )
    calibration = None
    if made_on or points_c:
        gas, pan = tidy(block.get("gas type")), tidy(block.get("pan type"))
        calibration = VendorCalibration(made_on, gas, pan, points_c)
    return replace(
        info, run_on=run_on, pan=tidy(general.get("pan type")), vendor_calibration=calibration
    )


def _number(text: str | None) -> float | None:
    match = re.match(r"-?\d{1,4}(?:[.,]\d+)?", text or "")
    return float(match[0].replace(",", ".")) if match else None


def _days(
    run: str | None, made: str | None, stamps: Sequence[str]
) -> tuple[str | None, str | None]:
    """The PC's locale sets the order of day and month. Unless the header shows it, none is known."""
    written = [stamp for stamp in stamps if _DATE.match(stamp)]
    readings = {
        (_day(run, day_first), _day(made, day_first))
        for day_first in (True, False)
        if all(_day(stamp, day_first) for stamp in written)
    }
    if len(readings) > 1 and any(re.search(r"\b[AP]M\b", stamp) for stamp in written):
        readings = {(_day(run, False), _day(made, False))}
    return readings.pop() if len(readings) == 1 else (None, None)


def _day(stamp: str | None, day_first: bool) -> str | None:
    if not (match := _DATE.match(stamp or "")):
        return None
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    try:
        if len(match[1]) == 4:
            return date(first, second, third).isoformat()
        day, month = (first, second) if day_first or match[2] == "." else (second, first)
        return date(third if third > 99 else 2000 + third, month, day).isoformat()
    except ValueError:
        return None
