"""What rows such as `Sample name,PTFE` or `Gas: nitrogen` say above a plain table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from tgalife.curve import CurveInfo
from tgalife.formats.dates import day_of
from tgalife.formats.dialect import count_numbers, is_missing, is_number_like
from tgalife.formats.headings import Heading, is_title
from tgalife.formats.metadata import milligrams, positive, programme_steps, tidy
from tgalife.formats.rates import StatedRate, rate_in
from tgalife.formats.table import Row, Table

Titles = Sequence[Sequence[str]]  # the filled cells of each row

_SAMPLE_MASS = re.compile(r"(?:sample|initial) (?:mass|weight)[ (\[/]*(\w*)[)\]]?")


def title_rows(table: Table, headings: Sequence[Heading]) -> list[Row]:
    """The header, without the rows that the headings were made of."""

    def names_columns(row: Row) -> bool:
        pairs = [(cell.strip("#' "), h) for cell, h in zip(row.cells, headings, strict=False)]
        return any(cell for cell, _ in pairs) and all(
            is_missing(cell) or cell in heading.label for cell, heading in pairs
        )

    return [row for row in table.header if is_title(row) or not names_columns(row)]


def filled(rows: Sequence[Row]) -> list[list[str]]:
    return [[cell for cell in row.cells if cell] for row in rows]


def shared_out(
    rows: Sequence[Row], spans: Sequence[tuple[int, int]]
) -> tuple[Titles, list[list[list[str]]]]:
    """The titles of all the runs that stand side by side, and those of each.

    `spans` are the first and last of each run's own columns. A row is shared out if it has a value
    above each run: alone, after one key, or each after its own.
    """
    count, common = len(spans), []
    own: list[list[list[str]]] = [[] for _ in spans]
    for row, cells in zip(rows, filled(rows), strict=True):
        places = [at for at, cell in enumerate(row.cells) if cell]
        if len(cells) == 2 * count and len(set(cells[::2])) == 1:
            parts, places = [cells[at : at + 2] for at in range(0, len(cells), 2)], places[::2]
        elif len(cells) == count + 1:
            parts, places = [[cells[0], value] for value in cells[1:]], places[1:]
        else:
            parts = [[cell] for cell in cells]
        if len(parts) == count and _stand_above(places, spans):
            for titles, part in zip(own, parts, strict=True):
                titles.append(part)
        else:
            common.append(cells)
    return common, own


def _stand_above(places: Sequence[int], spans: Sequence[tuple[int, int]]) -> bool:
    return all(
        before < later_first and after > earlier_last
        for (before, after), ((_, earlier_last), (later_first, _)) in zip(
            pairwise(places), pairwise(spans), strict=True
        )
    )


def rate_in_titles(titles: Titles) -> StatedRate | None:
    """None unless they agree on one. Where the rest is a sentence, the rate needs its unit."""
    rates = []
    for cells in titles:
        text = " ".join(cells)
        rate = rate_in(text, f'the title "{tidy(text[:80])}"')
        if rate and (rate.is_sure or len(text) < 20) and count_numbers(cells) < 2:
            rates.append(rate)
    rates = [rate for rate in rates if rate.is_sure] or rates
    return rates[0] if len({rate.k_per_min for rate in rates}) == 1 else None


def name_in_titles(titles: Titles) -> str | None:
    alone = (cells[0] for cells in titles if len(cells) == 1 and not is_number_like(cells[0]))
    return tidy(_fields(titles, " ").get("sample") or next(alone, None))


def with_titles(info: CurveInfo, titles: Titles, separator: str | None) -> CurveInfo:
    fields = _fields(titles, separator or " ")
    masses = (
        milligrams(f"{value} {match[1]}") or milligrams(value)
        for key, value in fields.items()
        if (match := _SAMPLE_MASS.fullmatch(key))
    )
    flows = (
        positive(value)
        for key, value in fields.items()
        if re.match(r"(?:gas |purge )?flow", key) and re.search(r"(?i)ml.{1,5}min", key + value)
    )
    return replace(
        info,
        sample_name=tidy(fields.get("sample")),
        sample_mass_mg=next(filter(None, masses), None),
        gas=tidy(fields.get("gas") or fields.get("atmosphere")),
        flow_ml_per_min=next(filter(None, flows), None),
        programme=programme_steps(fields.get("programme", "").split(";")),
        instrument=tidy(fields.get("instrument")),
        run_on=day_of(fields.get("date")),
        simulated=fields.get("simulated", "").lower() in ("yes", "true", "1"),
    )


def _fields(titles: Titles, separator: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    for cells in titles:
        key, colon, value = separator.join(cells).partition(":")
        if len(cells) == 2 and ":" not in cells[0]:
            key, value = cells
        elif not colon:
            continue
        # A spreadsheet's guard against formulas is no part of the text.
        value = re.sub(r"^'(?=[-=+@])", "", value.strip(" \t,;|"))
        if not is_missing(value):
            fields.setdefault(key.strip("# ").lower().replace("_", " "), value)
    return fields | {"sample": fields.get("sample name") or fields.get("sample", "")}
