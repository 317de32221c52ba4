"""A result's sections on the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from rich import table as rich_table
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from tgalife.analysis.results.stored import StoredResult
from tgalife.cli.output import out, plain_table
from tgalife.reports.layout import (
    Alarming,
    Answers,
    Block,
    Chart,
    Findings,
    Outline,
    Section,
    Strong,
    Table,
    Verdict,
)
from tgalife.reports.outline import AnyResult, on_screen, outline_of
from tgalife.reports.wording import SIMULATED
from tgalife.text import printable

_STYLES = {
    "consistent": "bold green",
    "caution": "bold yellow",
    "unreliable": "bold red",
    "note": "bold",
}


def show_result(result: AnyResult) -> None:
    show_outline(outline_of(result))
    if isinstance(result, StoredResult) and result.can_be_extended:
        out.print(f"\n`tgalife extend {result.campaign_id}` queues the recommended runs.")


def show_outline(outline: Outline) -> None:
    if outline.simulated:
        out.print(f"{SIMULATED}.\n", style=_STYLES["caution"])
    show(on_screen(outline))


def show(sections: Iterable[Section]) -> None:
    for number, section in enumerate(sections):
        if number:
            out.print()
        body = Group(*_spaced(section.blocks))
        if section.title:
            out.print(printable(section.title), style="bold")
            out.print(Padding(body, (0, 0, 0, 2), expand=False))
        else:
            out.print(body)


def _spaced(blocks: Sequence[Block]) -> Iterator[RenderableType]:
    """A sentence keeps to its table; other blocks stand a line apart."""
    previous: Block = ""
    for block in blocks:
        if not (isinstance(previous, str) or isinstance(block, str)):
            yield Text()
        yield _drawn(block)
        previous = block


def _drawn(block: Block) -> RenderableType:
    if isinstance(block, Answers):
        return _answers(block)
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Verdict):
        return Text.assemble("Verdict: ", (block.word, _STYLES[block.word]), f". {block.meaning}")
    if isinstance(block, Findings):
        lines = [
            Text.assemble((printable(f.code), _STYLES[f.severity]), ": ", printable(f.message))
            for f in block.findings
        ]
        return Group(*lines)
    return _text(block.caption if isinstance(block, Chart) else block)


def _answers(answers: Answers) -> rich_table.Table:
    """With no heading, so that the first words on the screen are the answer."""
    rows = [
        (
            name,
            Strong(value),
            ""
            if interval in ("", "-")
            else f"{answers.interval[0].lower()}{answers.interval[1:]} {interval}",
        )
        for name, (value, interval) in answers.rows
    ]
    return _table(Table(rows))


def _table(table: Table) -> rich_table.Table:
    drawn = plain_table(*(table.head or [""] * len(table.shares)))
    drawn.show_header = bool(table.head)
    for row in table.rows:
        drawn.add_row(*map(_text, row))
    return drawn


def _text(text: str) -> Text:
    if isinstance(text, Alarming):
        return Text(printable(text), _STYLES["unreliable"])
    return Text(printable(text), "bold" if isinstance(text, Strong) else "")
