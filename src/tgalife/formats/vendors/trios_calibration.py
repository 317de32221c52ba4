"""What a TRIOS header says of the run's date and pan, and of the Curie calibration in force."""

import re
from collections.abc import Sequence
from dataclasses import replace

from tgalife.curve import CurveInfo, VendorCalibration
from tgalife.formats.dates import days_of
from tgalife.formats.metadata import tidy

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
    run_on, made_on = days_of(
        [general.get("rundate") or general.get("run date"), block.get("date applied")], stamps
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
