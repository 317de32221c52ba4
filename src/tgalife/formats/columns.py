"""Which columns hold time, temperature and mass, and in which units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tgalife.errors import InputError, NeedsOptions, listed
from tgalife.formats.headings import Heading, choose_heading
from tgalife.formats.options import ReadOptions
from tgalife.formats.units import (
    CLOCK,
    CONVERSION,
    CONVERSION_PERCENT,
    Quantity,
    Unit,
    find_unit,
    symbols,
)

_NAMES: dict[Quantity, str] = {
    "time": r"\b(?:time|elapsed|temps|tiempo|tempo|t)\b|zeit|时间|時間|время",
    "temperature": r"\btemp(?!s\b|o\b)|temperat|\bt[srp]?\b|温度|溫度|темп",
    "mass": r"\b(?:mass[ae]?|masa|weight|wt|tga?|m|w|poids|peso)\b|gewicht|质量|質量|重量|масса|\bвес",
}
_DERIVED = r"deriv|\bd(?:tg|ta|sc|m|w|t)\b|rate|flow|baseline|diff|\bstd|error|uncert|\bper\b"
_NOT_THE_SAMPLE = r"\bt[rp]\b|prog|furnace|oven|ofen|\bset|\bref|target|ambient|room|initial"
_NOT_THE_SAMPLE += r"|ziel|soll|consign|cible|objetivo|設定|设定|目標|目标"
_STEP_TIME = r"step|schritt|[ée]tape|paso|passo|ステップ|步"
_CONVERSIONS = (CONVERSION, CONVERSION_PERCENT)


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
    second_mass: Column | None = None  # the same in % or in mg, to check the first by

    @property
    def indices(self) -> list[int]:
        columns = filter(None, [*self.columns.values(), self.second_mass])
        return [column.heading.index for column in columns]


class OpenLayout(NeedsOptions):
    def __init__(
        self, message: str, options: Sequence[tuple[str, str]], chosen: dict[Quantity, Heading]
    ) -> None:
        super().__init__(message, options)
        self.chosen = chosen


def is_known_name(name: str) -> bool:
    return any(_mentions(name, pattern) for pattern in _NAMES.values())


def is_step_time(heading: Heading) -> bool:
    return _mentions(heading.name, _STEP_TIME)


def is_called_loss(heading: Heading) -> bool:
    return re.search("loss|verlust|perte", heading.name.lower()) is not None


def is_called_change(heading: Heading) -> bool:
    return re.search("change|delta|δ", heading.name.lower()) is not None


def counts_from_zero(heading: Heading) -> bool:
    return heading.signed_change or is_called_loss(heading) or is_called_change(heading)


def find_layout(
    headings: Sequence[Heading],
    first_row: Sequence[float],
    options: ReadOptions,
    source: str,
    needs_time: bool = True,
) -> Layout:
    """Choose the columns, or refuse with everything that the user has to settle."""
    asked: dict[Quantity, tuple[str | int | None, str | None]] = {
        "time": (options.time_column, options.time_unit),
        "temperature": (options.temperature_column, options.temperature_unit),
        "mass": (options.mass_column, options.mass_unit),
    }
    needs_time = needs_time and not (options.rate_k_per_min or options.stated_rate)
    chosen: dict[Quantity, Heading] = {}
    columns: dict[Quantity, Column] = {}
    assumptions: list[str] = []
    problems: list[InputError] = []
    for quantity, (wanted, spelling) in asked.items():
        try:
            given = _given_unit(quantity, spelling)
            if wanted is not None:
                heading = _named(quantity, headings, wanted)
            elif found := candidates(quantity, headings):
                heading = _only(quantity, found, first_row, given)
                assumptions += _doubts(quantity, heading, headings)
            elif quantity == "time" and not needs_time:
                continue
            else:
                raise _absent(quantity, headings, given)
            if heading in chosen.values():
                raise InputError(f"{heading} is used twice; choose with --{quantity}-column.")
            chosen[quantity] = heading
            columns[quantity] = Column(heading, _unit(quantity, heading, given, assumptions))
        except InputError as problem:
            problems.append(problem)
    if problems:
        flags = [flag for one in problems if isinstance(one, NeedsOptions) for flag in one.options]
        raise OpenLayout(listed(source, list(map(str, problems))), flags, chosen)
    is_told = options.mass_column is not None or options.mass_unit is not None
    second = None if is_told else _second_mass(columns["mass"], headings, first_row)
    return Layout(columns, tuple(assumptions), second)


def _second_mass(
    mass: Column, headings: Sequence[Heading], first_row: Sequence[float]
) -> Column | None:
    others = [
        Column(heading, unit)
        for heading in headings
        if rank("mass", heading) and first_row[heading.index] > 0 and not counts_from_zero(heading)
        if (unit := stated_unit(heading)) and unit.relative and unit not in _CONVERSIONS
    ]
    is_comparable = not (mass.unit.relative or counts_from_zero(mass.heading))
    return others[0] if is_comparable and len(others) == 1 else None


def _mentions(name: str, pattern: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", name).lower()
    return re.search(pattern, words) is not None


def stated_unit(heading: Heading) -> Unit | None:
    return find_unit(heading.unit or heading.name)


def rank(quantity: Quantity, heading: Heading) -> tuple[bool, ...] | None:
    """How well a column suits, higher being better; None if it holds something else."""
    unit = stated_unit(heading)
    if _mentions(heading.name, _DERIVED) or (unit and unit.quantity != quantity):
        return None
    if not unit and "/" in (heading.unit or ""):
        return None
    named = _mentions(heading.name, _NAMES[quantity]) or unit in (CLOCK, *_CONVERSIONS)
    if not unit and (letter := re.fullmatch(r"([tT])[ _.]?\d*", heading.name)):
        named = quantity == ("time" if letter[1] == "t" else "temperature")
    if not named and (not unit or unit.relative or is_known_name(heading.name)):
        return None
    return (
        unit not in _CONVERSIONS,
        not _mentions(heading.name, _NOT_THE_SAMPLE),
        named,
        unit is not None,
        not _mentions(heading.name, "loss|change|delta|verlust"),
        unit is not None and not unit.relative,
        _mentions(heading.name, r"sample|\bts\b|probe"),
        not is_step_time(heading),
        quantity != "mass" and re.sub(r"[\W\d_]+$", "", heading.name.lower()) == quantity,
    )


def candidates(quantity: Quantity, headings: Sequence[Heading]) -> list[Heading]:
    """The columns that suit best."""
    ranks = {one: found for one in _without_elements(headings) if (found := rank(quantity, one))}
    best = max(ranks.values(), default=None)
    return [heading for heading, found in ranks.items() if found == best]


def _without_elements(headings: Sequence[Heading]) -> Sequence[Heading]:
    """Beside N or O, H is hydrogen and not hours."""
    if not any(heading.label in ("N", "O") for heading in headings):
        return headings
    return [heading for heading in headings if heading.label not in ("C", "H", "S")]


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
    flags = [(f"--{quantity}-column", str(found[0].index + 1))]
    if None in units and not given:
        flags.append((f"--{quantity}-unit", "UNIT"))
    remedy = " and ".join(flag for flag, _ in flags)
    raise NeedsOptions(
        f"{' and '.join(map(str, found[:6]))} could each be the {quantity}; choose with {remedy}.",
        flags,
    )


def _doubts(quantity: Quantity, heading: Heading, headings: Sequence[Heading]) -> list[str]:
    others = [
        str(one) for one in _without_elements(headings) if one != heading and rank(quantity, one)
    ]
    if others:
        return [f"The {quantity} is {heading}, not {' or '.join(others[:6])}."]
    is_named = is_known_name(heading.name) or stated_unit(heading) in (CLOCK, *_CONVERSIONS)
    if _mentions(heading.name, _NOT_THE_SAMPLE) or not is_named:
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


def _absent(quantity: Quantity, headings: Sequence[Heading], given: Unit | None) -> InputError:
    flags = [(f"--{quantity}-column", "COLUMN")]
    if not given and not all(map(stated_unit, headings)):
        flags.append((f"--{quantity}-unit", "UNIT"))
    remedy = " and ".join(flag for flag, _ in flags)
    rate = ", or give the heating rate with --rate" if quantity == "time" else ""
    return NeedsOptions(
        f"found no {quantity} column ({_listed(headings)}); name it with {remedy}{rate}.", flags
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
    if stated == CLOCK:  # where its parts could be hours or minutes, the option has settled that
        return CLOCK
    if stated in _CONVERSIONS and given and given.relative:
        given = CONVERSION_PERCENT if given.scale == 1 else CONVERSION
    if given:
        if given != stated:
            against = f", although the file says {stated.symbol}" if stated else ""
            assumptions.append(f"Read {heading} in {given.symbol}, as told{against}.")
        return given
    if stated and stated.quantity == quantity:
        return stated
    raise NeedsOptions(
        f"{heading} states no known unit of {quantity}; "
        f"give --{quantity}-unit ({symbols(quantity)}).",
        [(f"--{quantity}-unit", "UNIT")],
    )
