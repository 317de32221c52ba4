"""From text to a table: its dialect, the rows above its numbers, and where those begin."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from tgalife.errors import InputError
from tgalife.formats.dialect import (
    Dialect,
    count_numbers,
    detect_dialect,
    is_word,
)
from tgalife.formats.source import MAX_LINE_CHARACTERS

MAX_HEADER_ROWS = 5000
_SAMPLED_LINES = 40
_NEARBY = 4000  # characters
_CONTENT = re.compile(r'[^\s,;|"]')
_DECIMAL = re.compile(r"[.,]\d+")


@dataclass(frozen=True)
class Row:
    line: int  # counted from 1
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Knows nothing of what the columns mean. `block.read_block` gives their numbers."""

    source: str
    text: str
    dialect: Dialect
    header: tuple[Row, ...]  # titles, names and units; empty rows are left out
    first: Row  # the first row of numbers
    offset: int  # of that row in `text`
    width: int  # cells in a usual row
    spoiled: Row | None = None  # a reading above the first, too damaged to be taken for one
    is_ragged: bool = False  # runs side by side end one by one, and the rows get shorter

    @property
    def first_values(self) -> list[float]:
        """NaN stands for zero too: these only tell one kind of column from another."""
        values = [self.dialect.number(cell) or math.nan for cell in self.first.cells]
        return values + [math.nan] * (self.width - len(values))

    def cells_at(self, share: float) -> list[str]:
        """Of the first row of numbers from that share of the text on, or else of the last."""
        middle = self.offset + int(share * (len(self.text) - self.offset))
        start = max(self.offset, self.text.rfind("\n", 0, middle) + 1)
        before = self.text[max(self.offset, start - _NEARBY) : start].split("\n")[:0:-1]
        for line in [*self.text[start : start + _NEARBY].split("\n")[:-1], *before]:
            if count_numbers(cells := self.dialect.split(line)) > 1:
                return cells + [""] * (self.width - len(cells))
        return list(self.first.cells) + [""] * (self.width - len(self.first.cells))

    def values_at(self, share: float) -> list[float]:
        numbers = map(self.dialect.number, self.cells_at(share))
        return [math.nan if number is None else number for number in numbers]


def find_dialect(text: str, source: str) -> Dialect | None:
    return detect_dialect(_sample_lines(text, source))


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def find_table(
    text: str, source: str, first_line: int = 1, dialect: Dialect | None = None
) -> Table:
    """`text` may be the part of a file that begins at `first_line`."""
    sample = _sample_lines(text, source)
    dialect = dialect or detect_dialect(sample)
    if dialect and (rows := [r for r in map(dialect.split, sample) if count_numbers(r) > 1]):
        width = Counter(map(len, rows)).most_common(1)[0][0]
        rows = [row for row in rows if len(row) == width]
        worded = {i for i in range(width) if sum(is_word(row[i]) for row in rows) > len(rows) / 4}
        enough = max(2, min(map(count_numbers, rows)) // 2)
        header: list[Row] = []
        for offset, row in _rows(text, dialect, source, first_line):
            words = {i for i, cell in enumerate(row.cells) if is_word(cell)}
            if words <= worded and count_numbers(row.cells) >= enough:
                is_spoiled = header[1:] and _resembles(header[-1], row, dialect)
                spoiled = header.pop() if is_spoiled else None
                return Table(source, text, dialect, tuple(header), row, offset, width, spoiled)
            header.append(row)
            if len(header) > MAX_HEADER_ROWS:
                break
    raise InputError(
        f"{source}: found no table of numbers; save the readings one to a row, under a header, "
        "with tabs, semicolons, commas or blanks between the columns."
    )


def _resembles(row: Row, reading: Row, dialect: Dialect) -> bool:
    """As many decimal numbers and no word, whatever has become of the separators."""
    text, sound = (" ".join(r.cells).replace(dialect.separator or " ", " ") for r in (row, reading))
    has_words = re.search(r"[^\W\d]{2}", text)
    return len(_DECIMAL.findall(text)) == len(_DECIMAL.findall(sound)) > 1 and not has_words


def _line_from(text: str, offset: int, source: str) -> tuple[int, str] | None:
    """The offset and text of the first line from here on that is not empty."""
    content = _CONTENT.search(text, offset)
    if not content:
        return None
    start = text.rfind("\n", 0, content.start()) + 1
    stop = text.find("\n", start)
    stop = len(text) if stop < 0 else stop
    if stop - start > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{source}, line {line_at(text, start)}: longer than the limit of "
            f"{MAX_LINE_CHARACTERS:,} characters; save the readings one to a row."
        )
    return start, text[start:stop]


def _sample_lines(text: str, source: str) -> list[str]:
    """Lines from all over the file, so that titles and trailers are outvoted."""
    lines = []
    reached = 0
    for offset in range(0, len(text), len(text) // _SAMPLED_LINES + 1):
        if offset >= reached:
            if not (found := _line_from(text, offset, source)):
                break
            lines.append(found[1])
            reached = found[0] + len(found[1])
    return lines


def _rows(text: str, dialect: Dialect, source: str, number: int) -> Iterator[tuple[int, Row]]:
    offset = 0
    while found := _line_from(text, offset, source):
        start, line = found
        number += text.count("\n", offset, start)
        yield start, Row(number, tuple(dialect.split(line)))
        offset = start + len(line)
