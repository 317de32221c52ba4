"""Runs one below the other, or mixed, in a table with a column that tells them apart."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import Curve, CurveInfo, Floats
from tgalife.errors import InputError
from tgalife.formats.assemble import assemble
from tgalife.formats.block import Block
from tgalife.formats.columns import Layout, candidates
from tgalife.formats.delimited import read_columns
from tgalife.formats.dialect import Dialect
from tgalife.formats.headings import Heading
from tgalife.formats.metadata import tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import MAX_RUNS, Part
from tgalife.formats.rates import StatedRate, is_rate_heading, rate_in
from tgalife.formats.table import Table

_RUN_HEADING = re.compile(
    r"(?i)(?:run|sample|specimen|experiment|exp|test|trial|curve|series|dataset|rep(?:licate)?|file"
    r"|material|probe|messung|versuch)[ _.-]?(?:id|name|no\.?|nr\.?|number|#)?|id|name|label"
)
_FEWEST_ROWS = 5
_LEAP_K, _LEAP_SHARE = 20.0, 0.05

_Rows = NDArray[np.intp]


def find_runs(
    table: Table, headings: Sequence[Heading], options: ReadOptions, info: CurveInfo
) -> list[Part]:
    """None if the table has no such column, or if it only marks the steps of one run."""
    rated = [heading for heading in headings if is_rate_heading(heading.label)][:1]
    named = [heading for heading in headings if _RUN_HEADING.fullmatch(heading.label)]
    if not (keys := [*named, *rated]):
        return []
    has_time = options.time_column or candidates("time", headings)
    if has_time and _is_steady(table, keys):
        return []
    block, layout = read_columns(table, headings, options, knows_mass=False, needs_time=False)
    cells = _cells(table, block, keys)
    if rated and len({row[-1] for row in cells}) > len(cells) / _FEWEST_ROWS:  # a measured rate
        cells, rated = [row[:-1] for row in cells], []
    by_key: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(cells):
        by_key.setdefault(key, []).append(row)
    if len(by_key) > min(MAX_RUNS, len(cells) / _FEWEST_ROWS):
        if _starts(block.values, layout).size and len(by_key) < len(cells) / _FEWEST_ROWS:
            raise InputError(f"{table.source}: more runs than the limit of {MAX_RUNS}; split it.")
        return []
    if len(by_key) > 1 and _is_one_run(block, layout, list(by_key.values())):
        return []
    parts = []
    for key, listed in by_key.items():
        rows = np.array(listed)
        names = list(filter(None, key[: len(named)]))
        rate = _rate(key[-1], rated[0], table.dialect) if rated else None
        rate = rate or rate_in(" ".join(names), f'the name "{tidy(" ".join(names))}"')
        label = ", ".join(names + ([f"{rate.k_per_min:g} K/min"] if rate and rated else []))
        own = info if len(by_key) == 1 else replace(info, sample_mass_mg=None)
        for piece in np.split(rows, _starts(block.values[rows], layout)):  # replicates
            parts.append(Part(partial(_read, block, layout, piece, own), label, rate))
    return parts if parts[1:] else [replace(part, label=None) for part in parts]


def _is_steady(table: Table, keys: Sequence[Heading]) -> bool:
    """Spares a long log a second reading, if its one key never changes."""
    rows = [table.cells_at(share / 50) for share in range(51)]
    return len(table.text) > 5_000_000 and len({tuple(r[k.index] for k in keys) for r in rows}) == 1


def _cells(table: Table, block: Block, keys: Sequence[Heading]) -> list[tuple[str, ...]]:
    """A key that is written only in its run's first row holds for the rows below."""
    lines = table.text[table.offset :].split("\n")
    found, key = [], ("",) * len(keys)
    for number in (block.lines - table.first.line).tolist():
        cells = table.dialect.split(lines[number]) + [""] * table.width
        key = tuple(cells[one.index] or old for one, old in zip(keys, key, strict=True))
        found.append(key)
    return found


def _rate(cell: str, heading: Heading, dialect: Dialect) -> StatedRate | None:
    number = dialect.number(cell)
    if number is None:
        return rate_in(cell, str(heading))
    if re.search(r"/ ?s\b", heading.label):
        number *= 60
    return StatedRate(number, str(heading)) if number > 0 else None


def _leaps(values: Floats, layout: Layout) -> NDArray[np.bool_]:
    """Between which rows the run cannot have gone on."""
    columns = dict(zip(layout.columns, values.T, strict=False))
    mass = columns["mass"]
    is_reloaded = np.abs(np.diff(mass)) > _LEAP_SHARE * np.nanmax(np.abs(mass), initial=0)
    is_cold_again = np.diff(columns["temperature"]) < -_LEAP_K
    if "time" in columns:
        return np.asarray((np.diff(columns["time"]) < 0) | (is_cold_again & is_reloaded))
    return np.asarray(is_cold_again & is_reloaded)


def _starts(values: Floats, layout: Layout) -> _Rows:
    """Where another run begins, with rows enough on either side."""
    starts = np.flatnonzero(_leaps(values, layout)) + 1
    lengths = np.diff([0, *starts, len(values)])
    return starts if lengths.min() >= _FEWEST_ROWS else starts[:0]


def _is_one_run(block: Block, layout: Layout, groups: list[list[int]]) -> bool:
    """Whether the key changes only where time, temperature and mass go on."""
    if _leaps(block.values, layout).any():
        return False
    changes = sum(b - a > 1 for rows in groups for a, b in pairwise(rows))
    return changes < len(block.lines) / (2 * _FEWEST_ROWS)


def _read(
    block: Block, layout: Layout, rows: _Rows, info: CurveInfo, source: str, options: ReadOptions
) -> Curve:
    own = Block(block.values[rows], block.lines[rows], block.findings)
    return assemble(own, layout, options, source, info)
