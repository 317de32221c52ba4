"""The numbers in chosen columns of a table, with an account of every row left out."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import Floats
from tgalife.errors import InputError
from tgalife.findings import Finding, Severity
from tgalife.formats.dialect import count_numbers, is_missing, mark_was_lost
from tgalife.formats.source import MAX_LINE_CHARACTERS
from tgalife.formats.table import Table

_CHUNK_CHARACTERS = 65_536
_SLOW_CHARACTERS = 1024  # an odd row takes only so many of its neighbours down the slow path
_DAMAGED_SHARE = 0.01


@dataclass(frozen=True)
class Block:
    values: Floats  # a row a reading, a column for each one asked for; NaN where a cell is empty
    lines: NDArray[np.int64]  # where each row stands in the file
    findings: tuple[Finding, ...] = ()


def read_block(table: Table, columns: Sequence[int], lenient: Container[int] = ()) -> Block:
    """Parse these columns (counted from 0). A few damaged rows are a finding, more an error.

    Text in a `lenient` column does not cost the row; it reads as infinity.
    """
    text = table.text
    stop = text.rfind("\n") + 1 if (cut := _ends_mid_number(table)) else len(text)
    careful = _CarefulParser(table, columns, lenient, allowed=2 + (stop - table.offset) // 1000)
    if table.spoiled:
        careful.damaged.append((table.spoiled.line, "its cells are not all numbers"))
    parts, lines = [np.empty((0, len(columns)))], [np.empty(0, dtype=np.int64)]
    line = table.first.line
    for chunk, values in _parsed_chunks(table, stop, columns):
        if values is None or careful.other_header:
            rows = dict(careful.parse(chunk, line))
            values = np.array(list(rows.values())).reshape(-1, len(columns))
            lines.append(np.array(list(rows), dtype=np.int64))
            line += chunk.count("\n") + 1
        else:
            lines.append(np.arange(line, line + len(values)))
            line += len(values)
        parts.append(values)
    findings = careful.findings(sum(map(len, parts)))
    if cut:
        evidence = f"The file seems to end in the middle of line {line}, which was left out."
        findings.append(cut_short(evidence, "note"))
    # Column by column in memory, which is how the numbers are used.
    values = np.concatenate(parts, out=np.empty((sum(map(len, parts)), len(columns)), order="F"))
    return Block(values, np.concatenate(lines), tuple(findings))


def cut_short(evidence: str, severity: Severity = "caution") -> Finding:
    message = f"{evidence} If the run went on, copy or export it again."
    return Finding("file-truncated", message, severity)


def _parsed_chunks(
    table: Table, stop: int, columns: Sequence[int]
) -> Iterator[tuple[str, Floats | None]]:
    """Whole lines without the last line end, and their numbers if numpy can read them."""
    text, start, size = table.text, table.offset, _CHUNK_CHARACTERS
    while stop > start and text[stop - 1] in "\r\n":
        stop -= 1
    while start < stop:
        end = text.find("\n", start + size, stop)
        end = stop if end < 0 else end
        chunk = text[start:end]
        values = _parse_fast(chunk, table, columns)
        if values is None and size > _SLOW_CHARACTERS:
            size //= 4
            continue
        yield chunk, values
        start = end + 1
        size = size if values is None else min(2 * size, _CHUNK_CHARACTERS)


def _ends_mid_number(table: Table) -> bool:
    """A last line with no line end is whole if its last cell is as long as those above it."""
    tail = table.text[max(table.offset, len(table.text) - MAX_LINE_CHARACTERS) :].split("\n")
    *above, last = map(table.dialect.split, tail[-6:])
    above = [row for row in above if len(row) == table.width]
    if not above or not count_numbers(last) or tail[-1].endswith("\r"):
        return False
    if table.is_ragged:
        return False
    return len(last) < table.width or len(last[-1]) < min(len(row[-1]) for row in above)


def _parse_fast(chunk: str, table: Table, columns: Sequence[int]) -> Floats | None:
    """numpy's parser, for a chunk in which every line is a full row of plain numbers."""
    separator = table.dialect.separator
    if table.dialect.decimal == ",":
        if "." in chunk or separator == ",":
            return None
        chunk = chunk.replace(",", ".")
    lines = chunk.split("\n")
    if not lines[0].strip():
        return None
    # numpy checks the width of the rows only when it reads every column.
    wanted = None if table.width == len(columns) or not separator else columns
    if wanted and separator and chunk.count(separator) != len(lines) * (table.width - 1):
        return None
    try:
        values = np.loadtxt(
            lines, delimiter=separator, usecols=wanted, comments=None, quotechar='"', ndmin=2
        )
    except ValueError:
        return None
    if values.shape != (len(lines), len(wanted) if wanted else table.width):
        return None
    if not np.isfinite(values).all():
        return None
    return values if wanted else values[:, columns]


@dataclass
class _CarefulParser:
    table: Table
    columns: Sequence[int]
    lenient: Container[int]
    allowed: int  # more damaged rows than this cannot be few, whatever follows
    damaged: list[tuple[int, str]] = field(default_factory=list)
    worded: list[int] = field(default_factory=list)
    other_header: int | None = None

    def parse(self, chunk: str, first_line: int) -> Iterator[tuple[int, list[float]]]:
        for line, text in enumerate(chunk.split("\n"), start=first_line):
            if len(text) > MAX_LINE_CHARACTERS:
                self._damage(line, "the line is too long to be a reading")
            elif values := self._row(line, self.table.dialect.split(text)):
                if self.other_header:
                    raise InputError(
                        f"{self.table.source}, line {self.other_header}: a second table with "
                        "other headings begins here; save each table as its own file."
                    )
                yield line, values

    def _row(self, line: int, cells: list[str]) -> list[float] | None:
        if all(map(is_missing, cells)):
            return None
        width = self.table.width
        if self.table.is_ragged:
            cells = cells + [""] * (width - len(cells))
        chosen = [cells[i] if i < len(cells) else "" for i in self.columns]
        values = list(map(self.table.dialect.number, chosen))
        if None in values and count_numbers(cells) > 1:
            pairs = zip(self.columns, values, strict=True)
            values = [math.inf if v is None and i in self.lenient else v for i, v in pairs]
        numbers = [value for value in values if value is not None]
        if len(numbers) == len(values) and len(cells) >= width and not any(cells[width:]):
            return numbers
        if all(map(math.isnan, numbers)) and count_numbers(cells) < 2:
            self._words(line, cells)
        elif len(numbers) < len(values):
            self._damage(line, _not_a_number(chosen[values.index(None)]))
        elif len(cells) == self._filled_width and self.table.dialect.separator:
            return numbers  # only the empty cells at the end are missing
        else:
            self._damage(line, f"the row has {len(cells)} cells where the others have {width}")
        return None

    @property
    def _filled_width(self) -> int:
        return max(i for i, cell in enumerate(self.table.first.cells) if cell) + 1

    def _words(self, line: int, cells: list[str]) -> None:
        if any(row.cells == tuple(cells) for row in self.table.header[-4:]):
            return  # the header again, as on each page or step
        self.worded.append(line)
        if all(i < len(cells) and not is_missing(cells[i]) for i in self.columns):
            self.other_header = self.other_header or line

    def _damage(self, line: int, problem: str) -> None:
        self.damaged.append((line, problem))
        if len(self.damaged) > self.allowed:
            raise self._too_damaged()

    def _too_damaged(self) -> InputError:
        line, problem = self.damaged[0]
        return InputError(
            f"{self.table.source}, line {line}: {problem}, and too many other rows are damaged "
            "to leave them out; export the run again from the instrument's software."
        )

    def findings(self, good_rows: int) -> list[Finding]:
        if len(self.damaged) > max(2, _DAMAGED_SHARE * good_rows):
            raise self._too_damaged()
        findings = []
        if self.damaged:
            line, problem = self.damaged[0]
            message = (
                f"Left out {len(self.damaged)} damaged row(s); in the first, line {line}, "
                f"{problem}. Compare the file with the original export."
            )
            findings.append(Finding("rows-damaged", message))
        if self.worded:
            message = (
                f"Left out {len(self.worded)} line(s) of text among or below the readings, from "
                f"line {self.worded[0]}. Check that they are only remarks."
            )
            findings.append(Finding("text-skipped", message, "note"))
        return findings


def _not_a_number(cell: str) -> str:
    if mark_was_lost(cell):
        return f"{cell[:40]!r} has lost its decimal mark to a spreadsheet's thousands separators"
    return f"{cell[:40]!r} is not a number"
