"""What the header of a file says about its run."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from tgalife.curve import CurveInfo
from tgalife.formats.dialect import Dialect, is_missing, normalise
from tgalife.formats.table import Table
from tgalife.formats.units import find_unit
from tgalife.text import printable

HEAD_CHARACTERS = 65_536  # a format shows itself within these
_LONGEST_VALUE = 1000


def tidy(value: str | None) -> str | None:
    """A header value fit to show; None if it is blank."""
    value = printable((value or "")[:_LONGEST_VALUE]).strip()
    return value if value.strip("-") else None


def tidy_all(values: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(filter(None, map(tidy, values)))


def in_turn(gases: Iterable[str | None]) -> str | None:
    return ", then ".join(gas for gas, _ in groupby(tidy_all(gases))) or None


def first_match(pattern: str, text: str) -> str | None:
    """The pattern's group, where ^ and $ stand for the ends of a line."""
    match = re.search(pattern, text, re.MULTILINE | re.IGNORECASE)
    return tidy(match[1]) if match else None


def milligrams(text: str | None) -> float | None:
    """A mass such as "1.235,195 mg", in any locale; None if it is not one."""
    match = re.fullmatch(r"(\d[\d.,' ]*(?:[eE][-+]?\d+)?)\s*(\S+)", normalise(text or "").strip())
    if not match or not (unit := find_unit(match[2])) or unit.quantity != "mass" or unit.relative:
        return None
    value = Dialect(None).number(match[1].strip())
    return value * unit.scale if value else None


def with_titles(info: CurveInfo, table: Table) -> CurveInfo:
    """Add what rows such as `Sample name,PTFE` or `Gas: nitrogen` say above a plain table."""
    titles: dict[str, str] = {}
    for row in table.header:
        cells = [cell for cell in row.cells if cell]
        key, colon, value = (table.dialect.separator or " ").join(cells).partition(":")
        if len(cells) == 2 and ":" not in cells[0]:
            key, value = cells
        elif not colon:
            continue
        # A spreadsheet's guard against formulas is no part of the text.
        value = re.sub(r"^'(?=[-=+@])", "", value.strip(" \t,;|"))
        if not is_missing(value):
            titles.setdefault(key.strip("# ").lower().replace("_", " "), value)
    masses = (
        milligrams(f"{value} {match[1]}")
        for key, value in titles.items()
        if (match := re.fullmatch(r"(?:sample|initial) (?:mass|weight)[ (\[/]*(\w*)[)\]]?", key))
    )
    return replace(
        info,
        sample_name=tidy(titles.get("sample name") or titles.get("sample")),
        sample_mass_mg=next(filter(None, masses), None),
        gas=tidy(titles.get("gas") or titles.get("atmosphere")),
        programme=tidy_all(titles.get("programme", "").split(";")),
        instrument=tidy(titles.get("instrument")),
        simulated=titles.get("simulated", "").lower() in ("yes", "true", "1"),
    )
