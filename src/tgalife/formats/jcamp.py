"""JCAMP-DX: blocks of labelled records, in which a run may be spread over several tables."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tgalife.curve import Curve, CurveInfo, Floats
from tgalife.errors import InputError, NeedsOptions
from tgalife.findings import Finding
from tgalife.formats.assemble import assemble_arrays
from tgalife.formats.block import cut_short
from tgalife.formats.columns import OpenLayout, is_known_name, stated_unit
from tgalife.formats.dates import day_of
from tgalife.formats.guesses import RATE
from tgalife.formats.headings import Heading, parse_heading
from tgalife.formats.jcamp_numbers import ordinates, plain_numbers
from tgalife.formats.metadata import HEAD_CHARACTERS, tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import MAX_RUNS, Part
from tgalife.formats.rates import rate_in
from tgalife.formats.units import Quantity

_RECORD = re.compile(r"(?m)^[ \t]*##([^=\n]*)=?")
_TABLES = ("XYDATA", "XYPOINTS", "PEAKTABLE", "DATATABLE")

_Fields = dict[str, str]
_Columns = dict[Quantity, tuple[Heading, Floats]]


@dataclass
class _Run:
    fields: _Fields
    columns: _Columns
    findings: list[Finding] = field(default_factory=list)


def recognises(text: str) -> bool:
    head = text[:HEAD_CHARACTERS].lstrip()
    return re.match(r"(?i)##(?:TITLE|JCAMP)[^=\n]*=", head) is not None


def find_runs(text: str, source: str, options: ReadOptions, info: CurveInfo) -> list[Part]:
    runs: list[_Run] = []
    for table in _tables(text, source):
        if same := next((run for run in reversed(runs) if _completes(run, table)), None):
            same.columns = table.columns | same.columns
        elif len(runs) <= MAX_RUNS:
            runs.append(table)
    runs = [run for run in runs if "mass" in run.columns]
    if not runs:
        raise InputError(
            f"{source}: no table in this JCAMP-DX file has a unit of mass, so it is no TGA curve; "
            "export the weight against temperature and time."
        )
    runs = [run for run in runs if "temperature" in run.columns] or runs
    if not re.search(r"(?i)##END[^#]*$", text[-2000:]):
        runs[-1].findings.append(cut_short("The file lacks its ##END."))
    parts = []
    for run in runs:
        title = tidy(run.fields.get("TITLE"))
        read = partial(_read, run, _describe(run.fields, info))
        parts.append(Part(read, title if runs[1:] else None, rate_in(title or "", "the title")))
    return parts


def _tables(text: str, source: str) -> Iterator[_Run]:
    _, *pieces = _RECORD.split(re.sub(r"\$\$.*", "", text))
    fields: _Fields = {}
    for label, value in zip(pieces[::2], pieces[1::2], strict=True):
        key = re.sub(r"[ _/-]", "", label.strip()).upper()
        if key == "TITLE":
            fields = {}
        if key not in _TABLES:
            fields[key] = value.strip()
            continue
        form, _, numbers = value.partition("\n")
        if value is pieces[-1]:  # cut short, perhaps in the middle of a number
            numbers = numbers.rpartition("\n")[0]
        yield _table(form, numbers, dict(fields), source)


def _table(form: str, numbers: str, fields: _Fields, source: str) -> _Run:
    symbols = list(dict.fromkeys(re.findall(r"[A-Z]", form.partition(",")[0].upper())))
    about = [_variable(symbol, fields) for symbol in symbols]
    if "++" in form and len(symbols) == 2:
        y = np.array(ordinates(numbers, source)) * _number(about[1], "FACTOR", 1)
        count = int(_number(about[0], "VARDIM", 0)) or y.size
        first, last = _number(about[0], "FIRST", math.nan), _number(about[0], "LAST", math.nan)
        columns = [first + np.arange(y.size) * (last - first) / max(count - 1, 1), y]
    else:
        flat = np.array(plain_numbers(numbers, source))
        if not symbols or flat.size % len(symbols):
            raise InputError(f"{source}: a row of the JCAMP-DX table lacks a number; export again.")
        rows = flat.reshape(-1, len(symbols))
        columns = [row * _number(one, "FACTOR", 1) for row, one in zip(rows.T, about, strict=True)]
    run = _Run(fields, {})
    for variable, values in zip(about, columns, strict=True):
        name, unit = variable["VARNAME"], variable["UNITS"]
        heading = parse_heading(
            0, f"{name} ({unit})" if name and unit and "[" not in unit else unit or name
        )
        if known := stated_unit(heading):
            if not is_known_name(heading.name) and not re.search(r"(?i)deriv|dtg", heading.name):
                heading = replace(heading, name=known.quantity, unit=known.symbol)
            run.columns.setdefault(known.quantity, (heading, values))
    if len(columns) == 2 and not any(one["VARNAME"] or one["UNITS"] for one in about):
        # Nothing says what it is, so the user is asked for both units.
        run.columns = {
            "temperature": (parse_heading(0, "X, the temperature"), columns[0]),
            "mass": (parse_heading(1, "Y, the mass"), columns[1]),
        }
    stated = int(_number(about[0], "VARDIM", 0))
    if stated > columns[0].size:
        run.findings.append(
            cut_short(f"The header counts {stated:,} points, but {columns[0].size:,} are here.")
        )
    return run


def _variable(symbol: str, fields: _Fields) -> _Fields:
    """What the header says of it, by the labels that NTUPLES use."""
    keys = ("VARNAME", "UNITS", "FACTOR", "FIRST", "LAST", "VARDIM")
    if symbol in (symbols := [one.strip().upper() for one in fields.get("SYMBOL", "").split(",")]):
        at = symbols.index(symbol)
        return {key: "".join(fields.get(key, "").split(",")[at : at + 1]).strip() for key in keys}
    labels = (
        f"{symbol}LABEL",
        f"{symbol}UNITS",
        f"{symbol}FACTOR",
        f"FIRST{symbol}",
        f"LAST{symbol}",
        "NPOINTS",
    )
    return {key: fields.get(label, "") for key, label in zip(keys, labels, strict=True)}


def _number(variable: _Fields, key: str, default: float) -> float:
    try:
        value = float(variable[key])
    except ValueError:
        return default
    return value if abs(value) < 1e15 else default


def _completes(run: _Run, table: _Run) -> bool:
    """Whether it has the same readings of one quantity, and adds another."""
    shared = run.columns.keys() & table.columns.keys()
    is_same = all(
        np.array_equal(run.columns[key][1], table.columns[key][1], True) for key in shared
    )
    return bool(shared) and is_same and len(shared) < len(table.columns)


def _read(run: _Run, info: CurveInfo, source: str, options: ReadOptions) -> Curve:
    headings = [replace(heading, index=at) for at, (heading, _) in enumerate(run.columns.values())]
    arrays = [values for _, values in run.columns.values()]
    info = replace(info, findings=tuple(run.findings))
    try:
        return assemble_arrays(headings, arrays, options, source, info)
    except OpenLayout as error:  # no column is left over that could be the time
        asked = [RATE if pair[0].startswith("--time") else pair for pair in error.options]
        raise NeedsOptions(str(error), list(dict.fromkeys(asked))) from None


def _describe(fields: _Fields, info: CurveInfo) -> CurveInfo:
    return replace(
        info,
        format="jcamp-dx",
        sample_name=tidy(fields.get("TITLE")),
        instrument=tidy(fields.get("SPECTROMETERDATASYSTEM")),
        run_on=day_of(fields.get("LONGDATE")),
    )
