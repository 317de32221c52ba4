"""Which sheets of a TRIOS workbook are the steps of one run, when people have copied some."""

import math
import re

from tgalife.errors import InputError
from tgalife.formats.columns import candidates, is_known_name, is_step_time
from tgalife.formats.headings import find_headings
from tgalife.formats.table import find_table

_Span = tuple[float, float]


def sheets_by_run(sheets: dict[str, str]) -> list[list[str]]:
    """Their names, in the order of time. The instrument's own run comes first."""
    spans = _spans(sheets)
    if spans is None:
        return [list({text: name for name, text in reversed(sheets.items())}.values())[::-1]]
    runs: list[list[str]] = [[]]
    for name in sorted(sheets, key=lambda name: re.search(r"\(\d+\)$|(?i:copy)", name) is not None):
        free = (run for run in runs if not any(_overlap(spans[name], spans[one]) for one in run))
        if (run := next(free, None)) is None:
            runs.append([name])
        else:
            run.append(name)
    return [sorted(run, key=spans.__getitem__) for run in runs]


def _spans(sheets: dict[str, str]) -> dict[str, _Span] | None:
    """None unless each has a time that runs on through the steps."""
    spans, column = {}, None
    for number, (name, text) in enumerate(sheets.items()):
        try:
            table = find_table(text, name)
        except InputError:  # a step without readings
            spans[name] = (-math.inf, -math.inf)
            continue
        if table.header or not number:  # a sheet without names continues the one before
            times = candidates("time", find_headings(table, is_known_name))
            column = times[0].index if times and not is_step_time(times[0]) else None
        if column is None or column >= table.width:
            return None
        spans[name] = table.values_at(0)[column], table.values_at(1)[column]
    return None if any(math.isnan(at) for span in spans.values() for at in span) else spans


def _overlap(one: _Span, other: _Span) -> bool:
    return max(one[0], other[0]) < min(one[1], other[1])
