"""What the header of a file says about its run."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from tgalife.formats.dialect import Dialect, normalise
from tgalife.formats.headings import Heading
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


def programme_steps(values: Iterable[str | None]) -> tuple[str, ...]:
    """Whatever a code page has made of the degree sign."""
    return tuple(re.sub(r"[^\x00-\x7f]{1,2}(?=C\b)", "°", step) for step in tidy_all(values))


def positive(text: str | None) -> float | None:
    """The number that the text begins with, if it is above zero."""
    match = re.match(r"\d{1,9}(?:[.,]\d+)?", (text or "").strip())
    return (float(match[0].replace(",", ".")) or None) if match else None


def recorded_flow(table: Table, headings: Sequence[Heading]) -> float | None:
    """In mL/min over the sample, half way through the table."""
    purges = [
        heading.index
        for heading in headings
        if re.search(r"(?i)(?:purge|flow).*ml.{1,5}min|gas flow$", heading.label)
        and not re.search(r"(?i)balance|protect|heat", heading.label)
    ]
    values = table.values_at(0.5) if purges else []
    return round(sum(values[index] for index in purges if values[index] > 0), 1) or None
