"""Likely values for the options that a table needs, from a few of its rows."""

import math
from collections.abc import Sequence

from tgalife.formats.columns import OpenLayout, counts_from_zero, stated_unit
from tgalife.formats.headings import Heading
from tgalife.formats.table import Table
from tgalife.formats.units import Quantity

RATE, SAMPLE_MASS = ("--rate", "K_PER_MIN"), ("--sample-mass", "MG")

_USUAL_K_PER_MIN = 10.0
_SERIAL_DAYS = (30_000, 60_000)  # a spreadsheet's dates
_ROOM_C = (0.0, 60.0)  # too cold for kelvin, and for a laboratory in °F
_WHOLE_PERCENT = (97.0, 103.0)


def evident_units(table: Table, error: OpenLayout) -> dict[Heading, str]:
    """If only units are open, and the first row leaves one choice for each; otherwise none."""
    units = {}
    first = table.values_at(0)
    for flag, _ in error.options:
        temperature, mass = error.chosen.get("temperature"), error.chosen.get("mass")
        if flag == "--temperature-unit" and temperature and _within(first, temperature, _ROOM_C):
            units[temperature] = "°C"
        elif flag == "--mass-unit" and mass and _within(first, mass, _WHOLE_PERCENT):
            units[mass] = "%"
        else:
            return {}
    return {} if any(heading.unit for heading in units) else units


def _within(row: Sequence[float], heading: Heading, limits: tuple[float, float]) -> bool:
    return limits[0] <= row[heading.index] <= limits[1]


def likely_options(
    table: Table, headings: Sequence[Heading], error: OpenLayout, has_sample_mass: bool
) -> list[tuple[str, str]]:
    """For the user to check. It includes what would only be missed once the rest is settled."""
    asked = dict(error.options)
    first, middle, last = (table.values_at(share) for share in (0, 0.4, 1))
    at = {quantity: heading.index for quantity, heading in error.chosen.items()}
    options = {}
    by_index = {heading.index: heading for heading in headings}
    quantities: tuple[Quantity, ...] = ("mass", "temperature", "time")
    for quantity in quantities:
        if value := asked.get(f"--{quantity}-column"):
            free = [heading for heading in headings if heading.index not in at.values()]
            index = int(value) - 1 if value.isdigit() else _column(quantity, free, first, last)
            if index is not None:
                at[quantity] = index
                options[f"--{quantity}-column"] = str(index + 1)
            elif quantity == "time":
                options[RATE[0]] = RATE[1]
            else:
                return []  # it is no run, and no option makes it one
    for quantity, index in at.items():
        if f"--{quantity}-unit" in asked and not stated_unit(by_index[index]):
            options[f"--{quantity}-unit"] = _unit(quantity, at, first, middle)
    if "mass" in at and options and not has_sample_mass:
        heading, start, end = by_index[at["mass"]], first[at["mass"]], last[at["mass"]]
        unit = stated_unit(heading)
        is_change = abs(start) < 0.1 * abs(end) and (end < 0 or counts_from_zero(heading))
        if is_change and not (unit and unit.relative):
            options[SAMPLE_MASS[0]] = SAMPLE_MASS[1]
    return list(options.items())


def _column(
    quantity: Quantity, free: Sequence[Heading], first: Sequence[float], last: Sequence[float]
) -> int | None:
    ends = {h.index: (first[h.index], last[h.index]) for h in free if not h.unit}
    if quantity == "mass":
        return next((index for index, (start, end) in ends.items() if end < start), None)
    rising = [index for index, (start, end) in ends.items() if end > start]
    if quantity == "temperature":
        return next((index for index in rising if 10 < first[index] < last[index] < 2100), None)
    # Of a row's number and its time, the number usually stands first.
    return next((index for index in reversed(rising) if first[index] < last[index] / 100), None)


def _unit(
    quantity: Quantity, at: dict[Quantity, int], first: Sequence[float], middle: Sequence[float]
) -> str:
    start = first[at[quantity]]
    if quantity == "temperature":
        return "K" if 270 < start < 400 else "C"
    if quantity == "mass":
        return "%" if 90 < start < 110 else "ug" if start > 500 else "mg"
    elapsed = middle[at["time"]] - start
    if _SERIAL_DAYS[0] < start < _SERIAL_DAYS[1] and elapsed < 1:
        return "d"
    rise_k = middle[at["temperature"]] - first[at["temperature"]] if "temperature" in at else 0
    if not (rise_k > 20 and elapsed > 0):
        return "UNIT"
    return "min" if rise_k / elapsed > _USUAL_K_PER_MIN / math.sqrt(60) else "s"
