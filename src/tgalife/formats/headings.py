"""From the rows above a table to a name and a unit for each column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tgalife.errors import InputError
from tgalife.formats.dialect import count_numbers, is_missing
from tgalife.formats.table import Row, Table
from tgalife.formats.units import find_unit, is_unit
from tgalife.text import printable

_BRACKETED = re.compile(r"(.*)[(\[{<]([^()\[\]]*)[)\]}>]")
_SUFFIXED = re.compile(r"(.*?)(?:[\s_/,]+(?:in )?([^\s_/,]+)|(%|°\s?\w))")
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
    if match := _BRACKETED.fullmatch(label):
        inner = parse_heading(index, match[1])
        if len({find_unit(match[2]), find_unit(inner.unit or "")} - {None}) > 1:
            return Heading(index, label, inner.name, None)  # two units that disagree
        if is_unit(match[2]) or not inner.unit:
            return Heading(index, label, match[1].strip(" _/,"), match[2].strip() or None)
        return Heading(index, label, f"{inner.name} {match[2]}", inner.unit)
    if (match := _SUFFIXED.fullmatch(label)) and is_unit(unit := match[2] or match[3]):
        return Heading(index, label, match[1], unit)
    return Heading(index, label, label, None)


def find_headings(table: Table, is_known: Callable[[str], bool]) -> list[Heading]:
    """Headings from the row with the most known names, and the rows of units below it."""
    rows = [Row(row.line, _cells(table, row)) for row in table.header[-_NEAREST_ROWS:]]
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
    return tuple(cells)
