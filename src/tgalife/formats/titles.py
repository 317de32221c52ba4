"""What rows such as `Sample name,PTFE` or `Gas: nitrogen` say above a plain table."""

import re
from collections.abc import Sequence
from dataclasses import replace

from tgalife.curve import CurveInfo
from tgalife.formats.dates import day_of
from tgalife.formats.dialect import count_numbers, is_missing, is_number_like
from tgalife.formats.headings import Heading, is_title
from tgalife.formats.metadata import milligrams, positive, programme_steps, tidy
from tgalife.formats.rates import StatedRate, is_rate_heading, rate_in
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


def shared_out(rows: Sequence[Row], count: int) -> tuple[Titles, list[list[list[str]]]]:
    """The titles of all the runs that stand side by side, and those of each.

    A row is shared out if it has a value for each run: alone, after one key, or each after its own.
    """
    common = []
    own: list[list[list[str]]] = [[] for _ in range(count)]
    for cells in filled(rows):
        if len(cells) == 2 * count and len(set(cells[::2])) == 1:
            parts = [cells[at : at + 2] for at in range(0, len(cells), 2)]
        elif len(cells) == count + 1:
            parts = [[cells[0], value] for value in cells[1:]]
        elif len(cells) == count and not (count == 2 and _is_key(cells[0])):
            parts = [[cell] for cell in cells]
        else:
            common.append(cells)
            continue
        for titles, part in zip(own, parts, strict=True):
            titles.append(part)
    return common, own


def _is_key(cell: str) -> bool:
    keys = r"(?i)(?:sample|initial)\W*(?:name|mass|weight)?\D*|gas|date|instrument|flow\D*"
    return is_rate_heading(cell) or re.fullmatch(keys, cell) is not None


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
