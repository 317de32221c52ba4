"""What every command shares: the consoles, JSON output and the common options."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

# Markup is off, so that users' text stays text; style with rich.text.Text instead.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
LabFile = Annotated[
    Path, typer.Option("--lab", metavar="FILE", help="The lab file: store and instruments.")
]
DEFAULT_LAB = Path("lab.toml")


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False, default=datetime.isoformat))


def plain_table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def hours_and_minutes(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"
