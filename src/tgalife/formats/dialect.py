"""How a table spells its cells: the separator and the decimal mark."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_MISSING = frozenset(["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"])
# What spreadsheets and programs write for a sum that failed, as a derivative's first does.
_FAILED_SUM = re.compile(
    r"(?i)#[^\s#]{2,12}[!?]|#N[VD]|#N/[DB]|Err:\d+|[-+]?(?:inf\w*|nan|∞|1\.#\w+)"
)
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d(?:[\d.,']| (?=\d{3}\b))*(?:[eE][-+]?\d+)?")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: about one, or over a thousand
_MARK_LOST = re.compile(r"[-+]?\d{1,3}(?:\.\d{3}){2,}")
_INVISIBLE = {0x2212: "-", 0x2019: "'", 0xFEFF: None, 0x200B: None, 0x1A: None}


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None: runs of blanks
    decimal: str | None = None  # None: not settled, so a lone point or comma is a decimal mark

    def split(self, line: str) -> list[str]:
        line = normalise(line).strip("\r").replace("\r", "\ufffd")
        if '"' in line:
            line = line if self.separator else line.strip()
            cells = next(csv.reader([line], delimiter=self.separator or " ", skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value; NaN if it is empty and None if it is no number."""
        if self.decimal != "," and _PLAIN.fullmatch(cell):
            return _finite(cell)
        if is_missing(cell):
            return math.nan
        if mark_was_lost(cell):
            return None
        decimal = self.decimal or ("," if cell.rfind(",") > cell.rfind(".") else ".")
        if _GROUPED[decimal].fullmatch(cell):
            cell = re.sub(rf"[^-+\d{decimal}]", "", cell)
        cell = cell.replace(",", ".")
        return _finite(cell) if _PLAIN.fullmatch(cell) else None


def normalise(text: str) -> str:
    """Full-width signs, hard blanks and typographic minus signs, as their plain forms."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_INVISIBLE)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_number_like(cell) or _FAILED_SUM.fullmatch(cell))


def is_number_like(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number_like, cells))


def mark_was_lost(cell: str) -> bool:
    """True for 45.793.053: a spreadsheet took the decimal point for a thousands mark."""
    return _MARK_LOST.fullmatch(cell) is not None


def detect_dialect(lines: Sequence[str]) -> Dialect | None:
    """The dialect in which most of these lines hold two numbers or more."""
    rows = {
        separator: [row for row in map(Dialect(separator).split, lines) if count_numbers(row) > 1]
        for separator in ("\t", ";", "|", ",", None)
    }
    most = max(map(len, rows.values()))
    if not most:
        return None
    fitting = [separator for separator in rows if len(rows[separator]) > most / 2]
    separator = fitting[0]
    if fitting == [",", None]:  # either may also stand inside a cell
        separator = max(fitting, key=lambda candidate: _share_of_numbers(rows[candidate]))
    return Dialect(separator, _decimal_mark([cell for row in rows[separator] for cell in row]))


def _share_of_numbers(rows: list[list[str]]) -> float:
    cells = [cell for row in rows for cell in row if cell]
    whole = [cell for cell in cells if " " not in cell and not cell.endswith(",")]
    return count_numbers(whole) / len(cells)


def _decimal_mark(cells: list[str]) -> str | None:
    marks = set()
    for cell in filter(is_number_like, cells):
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if cell.count(mark) == 1 and not _EITHER_MARK.fullmatch(cell):
            marks.add(mark)
    return marks.pop() if len(marks) == 1 else None


def _finite(cell: str) -> float | None:
    value = float(cell)
    return value if math.isfinite(value) else None
