"""TA Instruments TRIOS JSON exports, which all its instruments share."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from tgalife.curve import Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.formats.assemble import assemble
from tgalife.formats.block import Block
from tgalife.formats.columns import find_layout, is_known_name, rank, stated_unit
from tgalife.formats.dates import day_of
from tgalife.formats.headings import Heading, parse_heading
from tgalife.formats.metadata import HEAD_CHARACTERS, milligrams, programme_steps, tidy, tidy_all
from tgalife.formats.options import ReadOptions
from tgalife.formats.programme import promise_of
from tgalife.formats.source import check_rows


def recognises(text: str) -> bool:
    """Any JSON object, so that another kind is refused as such."""
    head = text[:HEAD_CHARACTERS].lstrip()
    return head.startswith("{") and head[1:].lstrip().startswith('"')


def read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    document = _parse(text, source)
    results = _at(document, "Results", "Processed") or _at(document, "Results", "Original")
    columns, rows = _at(results, "ColumnHeaders"), _at(results, "Rows")
    if not (isinstance(columns, dict) and isinstance(rows, list) and rows):
        raise InputError(f"{source}: the export holds no rows of results; export the run again.")
    check_rows(len(rows), source)
    keys = list(columns)
    headings = [parse_heading(index, _label(key, columns[key])) for index, key in enumerate(keys)]
    if not options.mass_column and not any(map(_is_weight, headings)):
        raise InputError(
            f"{source}: this TRIOS export has no weight column, so it is no TGA curve; "
            "export a TGA run with its Weight signal."
        )
    layout = find_layout(headings, [_number(rows[0], key) for key in keys], options, source)
    values = np.array([[_number(row, keys[i]) for row in rows] for i in layout.indices]).T
    block = Block(values, np.arange(len(rows)) + 1)
    return assemble(block, layout, options, source, _describe(document, info))


def _is_weight(heading: Heading) -> bool:
    """In whatever language. Other instruments have columns in % too."""
    is_mass = stated_unit(heading) is not None and rank("mass", heading) is not None
    return "weight" in heading.name.lower() or (is_mass and is_known_name(heading.name))


def _parse(text: str, source: str) -> Any:
    try:
        document = json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}: this JSON is cut short or damaged ({error}); export the run again."
        ) from None
    if "TRIOSJSONExportSchema" not in _text(document, "Schema", "Url"):
        raise InputError(f"{source}: this JSON is no TRIOS export; save the run as CSV or xlsx.")
    return document


def _at(value: Any, *path: str | int) -> Any:
    for key in path:
        try:
            value = value[key]
        except (LookupError, TypeError):
            return None
    return value


def _text(value: Any, *path: str | int) -> str:
    found = _at(value, *path)
    return found if isinstance(found, str) else ""


def _number(row: Any, key: str) -> float:
    value = _at(row, key)
    return value if isinstance(value, float) else math.nan


def _label(key: str, column: Any) -> str:
    name, unit = _text(column, "DisplayName"), _text(column, "Unit", "Name")
    return f"{name} ({unit})" if name and unit else name or key


def _describe(document: Any, info: CurveInfo) -> CurveInfo:
    mass = _at(document, "Sample", "Mass")
    steps = _at(document, "Procedure", "Steps")
    machine = _at(document, "Procedure", "Configuration", "InstrumentConfigurations", 0)
    programme = programme_steps(_text(s, "Name") for s in steps) if isinstance(steps, list) else ()
    return replace(
        info,
        format="trios-json",
        sample_name=tidy(_text(document, "Sample", "Name")),
        sample_mass_mg=milligrams(f"{_number(mass, 'Value')} {_text(mass, 'Unit', 'Name')}"),
        flow_ml_per_min=promise_of(programme).flow_ml_per_min,
        programme=programme,
        run_on=day_of(_text(document, "StartTime")),
        instrument=" ".join(tidy_all(_text(machine, key) for key in ("Type", "Name"))) or None,
    )
