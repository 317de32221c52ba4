"""From the rows above a table to a name and a unit for each column."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from tgalife.errors import InputError
from tgalife.formats.dialect import count_numbers, is_missing, normalise
from tgalife.formats.rates import is_rate_heading, without_rate
from tgalife.formats.table import Row, Table
from tgalife.formats.units import CONVERSION, CONVERSION_PERCENT, find_unit, is_unit
from tgalife.text import printable

_BRACKETED = re.compile(r"(.*)[(\[{<]([^()\[\]]*)[)\]}>]")
_SUFFIXED = re.compile(r"(.*?)(?:[\s_/,]+(?:in )?([^\s_/,]+)|(%|°\s?\w))")
_NUMBERED = re.compile(r"(.*[)\]]|.*?%|.*\D(?=[._]\d+$))([ ._]+[^()\[\]/]+)")  # "Mass (mg) run 2"
_OVER_FIRST_MASS = re.compile(
    r"(?i)(?<![a-zδ])(?P<lost>1 ?[-–] ?\(?|\([mw]_?[0o] ?[-–] ?)?[mw](?:_?t|\(t\))?\)? ?/ ?[mw]_?[0oi]\b"
)
_CONVERSION = re.compile(
    r"(?i)^(?!d ?\(?(?:al|α|conv)|.*(?:rate|/d?t)).*(?:conversi[oó]n|umsatz|extent|\balpha|\balfa|α|转化率)"
)
_MASS = re.compile(r"(?i)mass|weight|\btg\b")
_SHARE = re.compile(r"(?i)fraction")
_NO_UNIT = ("-", "–", "1")
_TITLE_KEY = re.compile(r"(?i)(?:sample|initial)[ _](?:mass|weight)|(?:sample|run)(?: name)?:?$")
_WITH_UNIT = re.compile(r"\S[^(\[]*[(\[][^)\]]*[)\]]|\S+")
_NEAREST_ROWS = 6
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Heading:
    index: int  # counted from 0
    label: str  # as written
    name: str  # the label without its unit
    unit: str | None
    signed_change: bool = False  # the format counts this column from zero, whatever its name

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f' "{self.label}"' if self.label else "")


def parse_heading(index: int, label: str) -> Heading:
    """Split "Time (s)", "time_s", "Temp./°C" or "Weight %" into a name and a unit."""
    label = printable(label[:_LONGEST_LABEL]).strip("#' ")
    plain = without_rate(label)
    name, unit = _name_and_unit(plain)
    if not (unit and is_unit(unit)) and (match := _NUMBERED.fullmatch(plain)):
        other_name, other_unit = _name_and_unit(match[1])
        if other_unit and (is_unit(other_unit) or "/" in other_unit):
            name, unit = f"{other_name} {match[2].strip(' ._')}", other_unit
    in_percent = "%" in plain
    if match := _OVER_FIRST_MASS.search(normalise(plain)):
        name, unit = "mass loss" if match["lost"] else "mass", "%" if in_percent else "fraction"
    elif _CONVERSION.search(name) and (in_percent or unit in (None, *_NO_UNIT)):
        unit = (CONVERSION_PERCENT if in_percent else CONVERSION).symbol
    elif _MASS.search(name) and (unit in _NO_UNIT or (not unit and _SHARE.search(name))):
        unit = "fraction"
    return Heading(index, label, name, unit)


def _name_and_unit(label: str) -> tuple[str, str | None]:
    if match := _BRACKETED.fullmatch(label):
        name, unit = _name_and_unit(match[1].strip())
        if len({find_unit(match[2]), find_unit(unit or "")} - {None}) > 1:
            return name, None  # two units that disagree
        if is_unit(match[2]) or not unit:
            return match[1].strip(" _/,"), match[2].strip() or None
        return f"{name} {match[2]}", unit
    if (match := _SUFFIXED.fullmatch(label)) and is_unit(unit := match[2] or match[3]):
        return match[1], unit
    return label, None


def with_usual_unit(heading: Heading, units: Mapping[str, str]) -> Heading:
    """If it states none: the one that a vendor uses for the last word of its name."""
    return replace(heading, unit=heading.unit or units.get(heading.name.rpartition(" ")[2]))


def is_title(row: Row) -> bool:
    """Such as `Heating rate,5,10,20`, which may stand below the names too."""
    key = next(filter(None, row.cells), "")
    return count_numbers(row.cells) > 0 and bool(is_rate_heading(key) or _TITLE_KEY.match(key))


def find_headings(table: Table, is_known: Callable[[str], bool]) -> list[Heading]:
    """Headings from the row with the most known names, and the rows of units below it."""
    nearest = [row for row in table.header[-_NEAREST_ROWS:] if not is_title(row)]
    rows = [Row(row.line, _cells(table, row)) for row in nearest]
    filled = max(i for i, cell in enumerate(table.first.cells) if cell) + 1
    # A row with too few cells could be shifted against the numbers, so it names nothing.
    fitting = [
        row
        for row in rows
        if len(row.cells) >= filled and (table.dialect.separator or len(row.cells) == filled)
    ]
    if not fitting:
        return [parse_heading(index, "") for index in range(table.width)]
    names = max(reversed(fitting), key=lambda row: _worth(row, is_known))
    for row in rows:
        if row.line > names.line and count_numbers(row.cells) > 1:
            raise InputError(
                f"{table.source}, line {row.line}: this row mixes numbers and text, so it is "
                "neither units nor a reading; correct or delete it."
            )
    header = [row for row in fitting if row.line >= names.line]
    return [
        _heading(index, [row.cells[index] for row in header if index < len(row.cells)])
        for index in range(table.width)
    ]


def choose_heading(headings: Sequence[Heading], wanted: str | int) -> Heading | None:
    """The one column with this label, name or number."""
    key = str(wanted).strip().casefold()
    found = [h for h in headings if key == h.label.casefold()]
    found = found or [h for h in headings if key in (h.name.casefold(), str(h.index + 1))]
    return found[0] if len(found) == 1 else None


def _worth(row: Row, is_known: Callable[[str], bool]) -> tuple[int, int]:
    headings = [parse_heading(0, cell) for cell in row.cells]
    named = [heading.name for heading in headings if heading.name and not is_unit(heading.name)]
    return sum(map(is_known, named)), len(named)


def _heading(index: int, cells: list[str]) -> Heading:
    filled = [(n, cell) for n, cell in enumerate(cells) if not is_missing(cell)]
    parts = [f"({cell})" if n and is_unit(cell) else cell for n, cell in filled]
    return parse_heading(index, " ".join(parts))


def _cells(table: Table, row: Row) -> tuple[str, ...]:
    """Where blanks separate the columns, "Time (s)" is still one heading."""
    if table.dialect.separator:
        return row.cells
    words = [cell for cell in row.cells if cell != "#"]
    cells: list[str] = []
    for word in words:
        is_suffix = is_unit(word) or word.startswith(("(", "[", "/"))
        if cells and is_suffix and len(words) > table.width:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    if len(cells) > table.width:  # names of several words, each ended by its unit
        cells = _WITH_UNIT.findall(" ".join(words))
        if re.match(r"(?i)index |no\.? ", cells[0]):
            cells[:1] = cells[0].split(" ", 1)
        return tuple(cells if len(cells) == table.width else words)
    return tuple(cells)
