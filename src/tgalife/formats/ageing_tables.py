"""Tables of oven ageing. They are short and every row counts, so a bad cell is an error."""

import hashlib
import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tgalife.curve import Floats
from tgalife.errors import InputError
from tgalife.findings import Finding, Severity
from tgalife.formats import workbook
from tgalife.formats.ageing_columns import (
    AgeingOptions,
    assign,
    oxygen_percent_per,
    role_of,
    unit_of,
)
from tgalife.formats.contents import named_sheet
from tgalife.formats.dialect import count_numbers, is_missing
from tgalife.formats.headings import Heading, find_headings
from tgalife.formats.source import load, to_text
from tgalife.formats.table import Row, Table, find_table

MAX_ROWS = 20_000
_SURELY_CELSIUS = 250  # nobody ages below 250 K
_YES, _NO = r"1([.,]0+)?|y|yes|true", r"0([.,]0+)?|n|no|false"
_FAILED = r"f|fail(ed|ure)?|dead|broken"
_RUNNING = r"s|c|(still )?running|(right.)?censored|surviv\w+|suspen\w+|ok|alive|pass(ed)?"


@dataclass(frozen=True)
class AgeingTable:
    source: str
    sha256: str
    kind: str
    temperatures_k: Floats
    times_h: Floats  # NaN for consumption rates
    values: Floats  # 1 for failed or 0; the property; per cent oxygen or NaN; the rate
    value_name: str | None
    value_unit: str | None
    findings: tuple[Finding, ...]


def read_ageing(path: Path, options: AgeingOptions) -> AgeingTable:
    """The table of a text file, or the first one in a workbook."""
    data, source = load(path), str(path)
    sha256 = hashlib.sha256(data).hexdigest()
    if not workbook.recognises(data):
        return _read_text(to_text(data, source), source, sha256, options)
    sheets = workbook.read_sheets(data, source)
    if options.sheet is not None:
        sheets = named_sheet(sheets, options.sheet, source)
    tables, problems = [], []
    for name, text in sheets.items():
        try:
            tables.append(_read_text(text, f"{source}, sheet {name}", sha256, options))
        except InputError as problem:
            problems.append(problem)
    if not tables:
        raise problems[0] if problems else InputError(f"{source}: has no worksheet; save it again.")
    if len(sheets) == 1:
        return tables[0]
    message = f"Read only {tables[0].source}, of {len(sheets)} sheets. Choose with --sheet."
    finding = Finding("other-tables", message, "caution" if tables[1:] else "note")
    return replace(tables[0], findings=(*tables[0].findings, finding))


def _read_text(text: str, source: str, sha256: str, options: AgeingOptions) -> AgeingTable:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source}: more rows than the limit of {MAX_ROWS:,}; is it a TGA run?")
    table = find_table(text, source)
    headings = find_headings(table, lambda name: role_of(name) not in ("value", "label"))
    kind, columns = assign(headings, options, source)
    cells = _Cells(table, columns, options)
    cells.gather(kind)
    times_h = cells.times_h(kind)
    values = cells.values(kind)
    temperatures_k = cells.temperatures_k(unaged=times_h == 0)
    counts = cells.counts()
    named = columns.get("value")
    return AgeingTable(
        source,
        sha256,
        kind,
        np.repeat(temperatures_k, counts),
        np.repeat(times_h, counts),
        np.repeat(values, counts),
        named.label if named else None,
        named.unit if named else None,
        tuple(cells.findings),
    )


@dataclass
class _Cells:
    table: Table
    columns: dict[str, Heading]
    options: AgeingOptions
    rows: list[Row] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def gather(self, kind: str) -> None:
        table, skipped = self.table, []
        repeated = {row.cells for row in table.header}
        measured = "value" if kind in ("property", "consumption") else "time"
        for line, text in enumerate(table.text[table.offset :].split("\n"), table.first.line):
            row = Row(line, tuple(table.dialect.split(text)))
            if all(map(is_missing, row.cells)) or row.cells in repeated:
                continue
            if not count_numbers(row.cells) and role_of(self._cell(row, "temperature")) == (
                "temperature"
            ):
                raise self._error(row, "a second table begins here; save it as its own file")
            remark = not count_numbers(row.cells) or text.lstrip().startswith("#")
            if remark or is_missing(self._cell(row, measured)):
                skipped.append(line)
            elif any(row.cells[max(table.width, len(table.first.cells)) :]):
                raise self._error(row, "the row has more cells than the others; correct it")
            else:
                self.rows.append(row)
        if not self.rows:
            raise InputError(f"{table.source}: {self.columns[measured]} is empty; fill it in.")
        if skipped:
            self._say(f"left out {len(skipped)} line(s) with no reading, from line {skipped[0]}.")
        if "material" in self.columns and len({self._cell(r, "material") for r in self.rows}) > 1:
            raise InputError(
                f"{table.source}: {self.columns['material']} names several materials; "
                "save each one's rows as its own file."
            )

    def times_h(self, kind: str) -> Floats:
        if kind == "consumption":
            return np.full(len(self.rows), math.nan)
        times = self._numbers("time")
        self._require(times >= 0 if kind == "property" else times > 0, "time", "a time above zero")
        spelling = self.options.time_unit or self.columns["time"].unit
        if not spelling and kind == "induction":
            spelling = "min"
            self._say("the time has no unit; taken as minutes. Give --time-unit.", "caution")
        elif not spelling:
            spelling = "h"
            self._say("the time has no unit; taken as hours. If it is not, give --time-unit.")
        if not (unit := unit_of(spelling, "time")):
            raise self._unknown("time", spelling, "s, min, h, d, weeks, months or years")
        return times * unit.scale / 3600

    def temperatures_k(self, unaged: NDArray[np.bool_]) -> Floats:
        numbers = self._numbers("temperature")
        spelling = self.options.temperature_unit or self.columns["temperature"].unit
        if not spelling:
            if not (numbers < _SURELY_CELSIUS).any():
                raise InputError(
                    f"{self.table.source}: {self.columns['temperature']} could be in °C or K; "
                    "say which with --temperature-unit."
                )
            spelling = "C"
            self._say("the temperature has no unit; taken as °C. If not, give --temperature-unit.")
        if not (unit := unit_of(spelling, "temperature")):
            raise self._unknown("temperature", spelling, "C, K or F")
        kelvin = np.round(unit.convert(numbers), 6)
        self._require(
            unaged | (kelvin > 170) & (kelvin < 1800), "temperature", "an oven's temperature"
        )
        return kelvin

    def values(self, kind: str) -> Floats:
        if kind == "failures":
            return self._failed()
        if kind == "induction":
            return self._oxygen_percent()
        values = self._numbers("value")
        if kind == "consumption":
            self._require(values > 0, "value", "above zero")
        elif set(values) == {0, 1} and not self.options.kind:
            raise InputError(
                f"{self.table.source}: {self.columns['value']} holds only 0 and 1; if 1 is a "
                "failure, name it with --failed-column and give --kind failures."
            )
        return values

    def counts(self) -> NDArray[np.int64]:
        if "count" not in self.columns:
            return np.ones(len(self.rows), dtype=np.int64)
        counts = self._numbers("count")
        whole = (counts >= 0) & (counts == np.round(counts)) & (np.cumsum(counts) <= MAX_ROWS)
        self._require(whole, "count", f"a count of units, up to {MAX_ROWS:,} in all")
        self._say(f"{self.columns['count']} was taken as the number of units in each row.")
        return counts.astype(np.int64)

    def _failed(self) -> Floats:
        role = next((role for role in ("failed", "censored") if role in self.columns), None)
        if role is None:
            self._say("taken as times to failure, with no unit still running. If not, give --kind.")
            return np.ones(len(self.rows))
        yes, no = (_YES, _NO) if role == "failed" else (_NO, _YES)
        failed, running = (
            np.array([bool(re.fullmatch(names, self._cell(r, role), re.I)) for r in self.rows])
            for names in (f"{yes}|{_FAILED}", f"{no}|{_RUNNING}")
        )
        self._require(failed | running, role, "1 or 0, yes or no, failed or running")
        return np.where(failed, 1.0, 0.0)

    def _oxygen_percent(self) -> Floats:
        if "oxygen" not in self.columns:
            return np.full(len(self.rows), math.nan)
        numbers = self._numbers("oxygen")
        self._require(numbers > 0, "oxygen", "above zero")
        if not (spelling := self.options.oxygen_unit or self.columns["oxygen"].unit):
            spelling = "fraction" if numbers.max() <= 1 else "percent"
            self._say(f"the oxygen has no unit; taken as {spelling}. If not, give --oxygen-unit.")
        if not (scale := oxygen_percent_per(spelling)):
            raise self._unknown("oxygen", spelling, "%, fraction, ppm, kPa, MPa, mbar, bar or atm")
        return numbers * scale

    def _cell(self, row: Row, role: str) -> str:
        index = self.columns[role].index
        return row.cells[index] if index < len(row.cells) else ""

    def _numbers(self, role: str) -> Floats:
        dialect, cells = self.table.dialect, [self._cell(row, role) for row in self.rows]
        numbers = [dialect.number(cell) for cell in cells]
        self._require([number is not None for number in numbers], role, "a number")
        if dialect.decimal is None:
            # 1.764 beside 408 may be either; beside 0.408 it would have settled the dialect.
            hundreds = any(cell.isdigit() and len(cell) == 3 for cell in cells)
            point, comma = (replace(dialect, decimal=mark) for mark in ".,")
            plain = [
                point.number(cell) == comma.number(cell)
                or is_missing(cell)
                or not (hundreds or "," in cell or dialect.separator == ";")
                for cell in cells
            ]
            self._require(plain, role, "written without a thousands mark, or with 4 decimals")
        return np.array(numbers, dtype=float)

    def _require(self, good: ArrayLike, role: str, wanted: str) -> None:
        if (bad := np.flatnonzero(np.logical_not(good))).size:
            row = self.rows[bad[0]]
            cell = self._cell(row, role)[:40]
            raise self._error(row, f"{cell!r} in {self.columns[role]} must be {wanted}")

    def _error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.table.source}, line {row.line}: {problem}.")

    def _unknown(self, role: str, spelling: str, known: str) -> InputError:
        return InputError(
            f"{self.table.source}: {spelling!r} is no unit of {role}; "
            f"give --{role}-unit as {known}."
        )

    def _say(self, message: str, severity: Severity = "note") -> None:
        self.findings.append(Finding("table_assumed", f"{self.table.source}: {message}", severity))
