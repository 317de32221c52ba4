"""Read a file of any supported format into a curve."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from tgalife.curve import Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats import trios, workbook
from tgalife.formats.delimited import read_delimited
from tgalife.formats.metadata import tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.registry import BINARY_READERS, TEXT_READERS
from tgalife.formats.source import check_size, load, to_text
from tgalife.kinetics.curves.segments import chosen_segment, find_segments

_FEW_ROWS = 30  # a shorter sheet is more likely notes or a summary, and is tried last


def read(
    path: str | os.PathLike[str],
    *,
    time_unit: str | None = None,
    temperature_unit: str | None = None,
    mass_unit: str | None = None,
    time_column: str | int | None = None,
    temperature_column: str | int | None = None,
    mass_column: str | int | None = None,
    rate_k_per_min: float | None = None,
    sample_mass_mg: float | None = None,
    segment: int | None = None,
    sheet: str | int | None = None,
    blank: bool = False,
) -> Curve:
    """Read one run. Units and columns come from the header unless they are given here.

    A column is given by its heading or its number, counted from 1. `rate_k_per_min` stands in for
    a missing time column, and `sample_mass_mg` completes a mass in % or counted from zero.
    `segment` is the one to analyse, numbered as `tgalife inspect` shows; all readings are kept.
    `sheet` is the name or number of a workbook's sheet. A `blank` is an empty pan's run, whose mass
    starts at zero.
    `curve.info` lists what was assumed and what is in doubt. Raises `InputError`.
    """
    options = ReadOptions(
        time_unit=time_unit,
        temperature_unit=temperature_unit,
        mass_unit=mass_unit,
        time_column=time_column,
        temperature_column=temperature_column,
        mass_column=mass_column,
        rate_k_per_min=rate_k_per_min,
        sample_mass_mg=sample_mass_mg,
        segment=segment,
        sheet=sheet,
        blank=blank,
    )
    return read_bytes(load(Path(path)), os.fspath(path), options)


def read_bytes(data: bytes, source: str, options: ReadOptions | None = None) -> Curve:
    """Read the content of a file; `source` names it in the curve and in messages."""
    check_size(len(data), source)
    options = options or ReadOptions()
    info = CurveInfo(sha256=hashlib.sha256(data).hexdigest(), segment=options.segment)
    curve = _read_content(data, source, options, info)
    if options.segment is not None:
        chosen_segment(curve, find_segments(curve))  # refuses a number that the run lacks
    return curve


def _read_content(data: bytes, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    for reader in BINARY_READERS:
        if reader.recognises_binary(data):
            return reader.read_binary(data, source, options, info)
    if workbook.recognises(data):
        return _read_workbook(workbook.read_sheets(data, source), source, options, info)
    return _read_text(to_text(data, source), source, options, replace(info, format="delimited"))


def _read_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    for reader in TEXT_READERS:
        if reader.recognises(text):
            return reader.read_text(text, source, options, info)
    return read_delimited(text, source, options, info)


def _read_workbook(
    sheets: dict[str, str], source: str, options: ReadOptions, info: CurveInfo
) -> Curve:
    if options.sheet is not None:
        sheets = named_sheet(sheets, options.sheet, source)
    elif trios.recognises_sheets(sheets):
        return trios.read_sheets(sheets, source, options, info)
    curves, problems = {}, []
    info = replace(info, format="workbook")
    for name, text in sorted(sheets.items(), key=lambda sheet: sheet[1].count("\n") < _FEW_ROWS):
        try:
            curves[tidy(name)] = _read_text(text, f"{source}, sheet {tidy(name)}", options, info)
        except InputError as problem:
            problems.append(problem)
    if not curves:
        raise problems[0] if problems else InputError(f"{source}: has no worksheet; export again.")
    (first, curve), *others = curves.items()
    info = curve.info
    if len(sheets) > 1:
        info = replace(info, assumptions=(f'The run is on sheet "{first}".', *info.assumptions))
    if others:
        message = (
            f'Read sheet "{first}", but "{others[0][0]}" holds a run too. Choose with --sheet.'
        )
        info = replace(info, findings=(*info.findings, Finding("other-tables", message)))
    return Curve(curve.time_s, curve.temperature_k, curve.mass_mg, source, info)


def named_sheet(sheets: dict[str, str], wanted: str | int, source: str) -> dict[str, str]:
    names = {str(number): name for number, name in enumerate(sheets, start=1)}
    names |= {name.casefold(): name for name in sheets}
    if (name := names.get(str(wanted).casefold())) is None:
        raise InputError(
            f"{source}: has no sheet {wanted!r}; give --sheet one of {tidy(', '.join(sheets))}."
        )
    return {name: sheets[name]}
