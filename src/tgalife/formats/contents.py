"""What a file is, by its content, and which runs it holds."""

import hashlib
from dataclasses import replace
from functools import partial

from tgalife.curve import CurveInfo
from tgalife.errors import InputError
from tgalife.formats import plain, workbook
from tgalife.formats.metadata import tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import Part, failing, labelled
from tgalife.formats.rates import rate_in
from tgalife.formats.registry import BINARY_READERS, RUNS_READERS, TEXT_READERS
from tgalife.formats.source import check_size, gunzipped, to_text
from tgalife.formats.vendors import trios

_FEW_ROWS = 30  # beside longer ones, a shorter sheet is more likely notes or a summary


def find_runs(data: bytes, source: str, options: ReadOptions) -> list[Part]:
    """At least one, though reading it may fail."""
    check_size(len(data), source)
    info = CurveInfo(sha256=hashlib.sha256(data).hexdigest())
    data = gunzipped(data, source)
    for reader in BINARY_READERS:
        if reader.recognises_binary(data):
            return [Part(partial(reader.read_binary, data, info=info))]
    if workbook.recognises(data):
        parts = _in_workbook(workbook.read_sheets(data, source), source, options, info)
    else:
        parts = _in_text(to_text(data, source), source, options, replace(info, format="delimited"))
    return labelled(parts, source)


def _in_text(text: str, source: str, options: ReadOptions, info: CurveInfo) -> list[Part]:
    for several in RUNS_READERS:
        if several.recognises(text):
            return several.find_runs(text, source, options, info)
    for reader in TEXT_READERS:
        if reader.recognises(text):
            return [Part(partial(reader.read_text, text, info=info))]
    return plain.find_runs(text, source, options, info)


def _in_workbook(
    sheets: dict[str, str], source: str, options: ReadOptions, info: CurveInfo
) -> list[Part]:
    has_others = len(sheets) > 1
    if options.sheet is not None:
        sheets = named_sheet(sheets, options.sheet, source)
    elif trios.recognises_sheets(sheets):
        return trios.find_runs(sheets, source, info)
    if not sheets:
        raise InputError(f"{source}: has no worksheet; export again.")
    info = replace(info, format="workbook")
    found = {name: _in_sheet(name, text, source, options, info) for name, text in sheets.items()}
    long = [name for name, text in sheets.items() if text.count("\n") >= _FEW_ROWS]
    with_runs = [name for name, parts in found.items() if parts[0].is_run]
    chosen = [name for name in with_runs if name in long] or with_runs or (long or list(sheets))[:1]
    parts = [
        replace(part, label=_label(name, part, has_others and len(found[name]) == 1, len(chosen)))
        for name in chosen
        for part in found[name]
    ]
    remarks = []
    if len(sheets) > 1 and len(parts) == 1:
        remarks.append(f'The run is on sheet "{tidy(chosen[0])}".')
    if passed := [name for name, text in sheets.items() if name not in chosen and text.strip()]:
        remarks.append(f"No run was found on the sheet(s) {tidy(', '.join(passed))}.")
    return [replace(parts[0], remarks=tuple(remarks)), *parts[1:]]


def _in_sheet(
    name: str, text: str, source: str, options: ReadOptions, info: CurveInfo
) -> list[Part]:
    where = f"{source}, sheet {tidy(name)}"
    try:
        parts = _in_text(text, where, options, info)
    except InputError as error:
        return [failing(error, is_run=True)]
    rate = rate_in(name, f'the sheet\'s name "{tidy(name)}"')
    if len(parts) == 1:
        parts = [replace(parts[0], where=where)]
    return [replace(part, rate=part.rate or rate) for part in parts]


def _label(sheet: str, part: Part, is_whole_sheet: bool, sheet_count: int) -> str | None:
    if is_whole_sheet:
        return sheet
    return f"{sheet}, {part.label or 'run'}" if sheet_count > 1 else part.label


def named_sheet(sheets: dict[str, str], wanted: str | int, source: str) -> dict[str, str]:
    names = {str(number): name for number, name in enumerate(sheets, start=1)}
    names |= {name.casefold(): name for name in sheets}
    if (name := names.get(str(wanted).casefold())) is None:
        raise InputError(
            f"{source}: has no sheet {wanted!r}; give --sheet one of {tidy(', '.join(sheets))}."
        )
    return {name: sheets[name]}
