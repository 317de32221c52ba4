"""Which columns hold time, temperature and mass, and in which units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tgalife.errors import InputError, refuse
from tgalife.formats.headings import Heading, choose_heading
from tgalife.formats.options import ReadOptions
from tgalife.formats.units import Quantity, Unit, find_unit, symbols

_NAMES: dict[Quantity, str] = {
    "time": r"\b(?:time|elapsed|temps|tiempo|tempo|t)\b|zeit|时间|時間|время",
    "temperature": r"\btemp(?!s\b|o\b)|temperat|\bt[srp]?\b|温度|溫度|темп",
    "mass": r"\b(?:mass[ae]?|masa|weight|wt|tga?|m|w|poids|peso)\b|gewicht|质量|質量|重量|масса",
}
_DERIVED = r"deriv|\bd(?:tg|ta|sc|m|w|t)\b|rate|flow|baseline|diff|\bstd|error|uncert|\bper\b"
_NOT_THE_SAMPLE = r"\bt[rp]\b|prog|furnace|oven|ofen|\bset|\bref|target|ambient|room|initial"


@dataclass(frozen=True)
class Column:
    heading: Heading
    unit: Unit

    def __str__(self) -> str:
        return str(self.heading)


@dataclass(frozen=True)
class Layout:
    columns: dict[Quantity, Column]  # without time if the rate stands in for it
    assumptions: tuple[str, ...] = ()

    @property
    def indices(self) -> list[int]:
        return [column.heading.index for column in self.columns.values()]


def is_known_name(name: str) -> bool:
    return any(_mentions(name, pattern) for pattern in _NAMES.values())


def find_layout(
    headings: Sequence[Heading], first_row: Sequence[float], options: ReadOptions, source: str
) -> Layout:
    """Choose the columns, or refuse with everything that the user has to settle."""
    asked: dict[Quantity, tuple[str | int | None, str | None]] = {
        "time": (options.time_column, options.time_unit),
        "temperature": (options.temperature_column, options.temperature_unit),
        "mass": (options.mass_column, options.mass_unit),
    }
    columns: dict[Quantity, Column] = {}
    assumptions: list[str] = []
    problems = []
    for quantity, (wanted, spelling) in asked.items():
        try:
            given = _given_unit(quantity, spelling)
            if wanted is not None:
                heading = _named(quantity, headings, wanted)
            elif found := _candidates(quantity, headings):
                heading = _only(quantity, found, first_row, given)
                assumptions += _doubts(quantity, heading, headings)
            elif quantity == "time" and options.rate_k_per_min:
                continue
            else:
                raise _absent(quantity, headings)
            if any(column.heading == heading for column in columns.values()):
                raise InputError(f"{heading} is used twice; choose with --{quantity}-column.")
            columns[quantity] = Column(heading, _unit(quantity, heading, given, assumptions))
        except InputError as problem:
            problems.append(str(problem))
    refuse(source, problems)
    return Layout(columns, tuple(assumptions))


def _mentions(name: str, pattern: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", name).lower()
    return re.search(pattern, words) is not None


def stated_unit(heading: Heading) -> Unit | None:
    return find_unit(heading.unit or heading.name)


def _rank(quantity: Quantity, heading: Heading) -> tuple[bool, ...] | None:
    """How well a column suits, higher being better; None if it holds something else."""
    unit = stated_unit(heading)
    if _mentions(heading.name, _DERIVED) or (unit and unit.quantity != quantity):
        return None
    if not unit and "/" in (heading.unit or ""):
        return None
    named = _mentions(heading.name, _NAMES[quantity])
    if not unit and heading.name in ("t", "T"):
        named = quantity == ("time" if heading.name == "t" else "temperature")
    if not named and (not unit or unit.relative or is_known_name(heading.name)):
        return None
    return (
        not _mentions(heading.name, _NOT_THE_SAMPLE),
        named,
        unit is not None,
        not _mentions(heading.name, "loss|change|delta|verlust"),
        unit is not None and not unit.relative,
        _mentions(heading.name, r"sample|\bts\b|probe"),
        quantity != "mass" and heading.name.lower() == quantity,  # "Time" before "Step time"
    )


def _candidates(quantity: Quantity, headings: Sequence[Heading]) -> list[Heading]:
    ranks = {heading: rank for heading in headings if (rank := _rank(quantity, heading))}
    best = max(ranks.values(), default=None)
    return [heading for heading, rank in ranks.items() if rank == best]


def _only(
    quantity: Quantity, found: list[Heading], first_row: Sequence[float], given: Unit | None
) -> Heading:
    units = {stated_unit(heading) for heading in found}
    if len(found) == 1 or (None not in units and len(units) == len(found)):
        return found[0]  # one quantity, in several units
    if quantity == "mass" and given and len(found) == 2:
        # Of two columns called Weight, the one in % starts near 100.
        fitting = [h for h in found if (90 < first_row[h.index] < 110) == given.relative]
        if len(fitting) == 1:
            return fitting[0]
    remedy = f"--{quantity}-column" + (f" and --{quantity}-unit" if None in units else "")
    raise InputError(
        f"{' and '.join(map(str, found[:6]))} could each be the {quantity}; choose with {remedy}."
    )


def _doubts(quantity: Quantity, heading: Heading, headings: Sequence[Heading]) -> list[str]:
    others = [str(other) for other in headings if other != heading and _rank(quantity, other)]
    if others:
        return [f"The {quantity} is {heading}, not {' or '.join(others[:6])}."]
    if _mentions(heading.name, _NOT_THE_SAMPLE) or not is_known_name(heading.name):
        return [f"The {quantity} is {heading}, for want of a better one."]
    return []


def _listed(headings: Sequence[Heading]) -> str:
    if not any(heading.label for heading in headings):
        return f"its {len(headings)} columns have no headings that line up with them"
    return "the columns are " + ", ".join(f'{h.index + 1} "{h.label}"' for h in headings[:12])


def _named(quantity: Quantity, headings: Sequence[Heading], wanted: str | int) -> Heading:
    if heading := choose_heading(headings, wanted):
        return heading
    raise InputError(
        f"--{quantity}-column {wanted!r} does not name one column ({_listed(headings)}); "
        "give its number."
    )


def _absent(quantity: Quantity, headings: Sequence[Heading]) -> InputError:
    rate = ", or give the heating rate with --rate" if quantity == "time" else ""
    return InputError(
        f"found no {quantity} column ({_listed(headings)}); name it with --{quantity}-column{rate}."
    )


def _given_unit(quantity: Quantity, spelling: str | None) -> Unit | None:
    if spelling is None:
        return None
    unit = find_unit(spelling)
    if not unit or unit.quantity != quantity:
        raise InputError(f"--{quantity}-unit is {spelling!r}; use one of {symbols(quantity)}.")
    return unit


def _unit(quantity: Quantity, heading: Heading, given: Unit | None, assumptions: list[str]) -> Unit:
    stated = stated_unit(heading)
    if given:
        if given != stated:
            against = f", although the file says {stated.symbol}" if stated else ""
            assumptions.append(f"Read {heading} in {given.symbol}, as told{against}.")
        return given
    if stated and stated.quantity == quantity:
        return stated
    raise InputError(
        f"{heading} states no known unit of {quantity}; "
        f"give --{quantity}-unit ({symbols(quantity)})."
    )
