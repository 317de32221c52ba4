"""`runs`, `results`, `backup`, `restore` and `copy-store`: the store as a whole."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, err, out, plain_table, print_json
from tgalife.errors import InputError
from tgalife.text import printable

if TYPE_CHECKING:
    from tgalife.storage.store import Store

T = TypeVar("T")

CampaignName = Annotated[
    str | None, typer.Argument(metavar="[CAMPAIGN]", help="A campaign's name or number.")
]


def _read(
    lab: Path, campaign: str | None, query: "Callable[[Store, int | None], list[T]]"
) -> list[T]:
    from tgalife.cli.stores import store_if_any
    from tgalife.config.lab import load_lab
    from tgalife.storage.campaigns import get_campaign

    with store_if_any(load_lab(lab)) as store:
        if store is None:
            return []
        return query(store, get_campaign(store, campaign)["id"] if campaign else None)


def runs(
    campaign: CampaignName = None, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False
) -> None:
    """List the stored runs."""
    from tgalife.storage.campaigns import list_runs

    rows = _read(lab, campaign, list_runs)
    if as_json:
        print_json(rows)
        return
    table = plain_table("Id", "Campaign", "Run", "State", "Readings", "Reason")
    for row in rows:
        cells = (row[key] for key in ("id", "campaign", "label", "state", "samples", "reason"))
        table.add_row(*("" if cell is None else str(cell) for cell in cells))
    out.print(table if rows else "No runs yet. Start a campaign with `tgalife run`.")


def results(
    campaign: CampaignName = None, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False
) -> None:
    """List the stored results, and show the latest in full."""
    from tgalife.analysis.results.stored import StoredResult, UnreadableResult
    from tgalife.cli.terminal import show_result
    from tgalife.service.stored import stored_results

    found = _read(lab, campaign, lambda store, number: stored_results(store, campaign_id=number))
    for result in found:
        if isinstance(result, UnreadableResult):
            err.print(printable(result.unreadable), soft_wrap=True)
    if as_json:
        print_json([result.to_dict() for result in found])
        return
    if not found:
        out.print("No results yet. Start a campaign with `tgalife run`.")
        return
    table = plain_table("Id", "Campaign", "Stored", "Level", "E, kJ/mol", "Verdict")
    for result in found:
        name, cells = result.campaign, ["", "", "unreadable"]
        if isinstance(result, StoredResult):
            name = f"{name} (simulated)" if result.simulated else name
            energy = result.activation_energy_kj_per_mol.value
            shown = "-" if energy is None else f"{energy:.1f}"
            cells = [f"{result.settings.level_percent:g} %", shown, result.verdict]
        stored_at = f"{result.created_at.astimezone():%Y-%m-%d %H:%M}"
        table.add_row(str(result.id), printable(name), stored_at, *cells)
    out.print(table)
    if isinstance(latest := found[-1], StoredResult):
        out.print(f"\nResult {latest.id}")
        show_result(latest)


def backup(
    target: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A new file, or a folder. [default: beside the store]"
        ),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
) -> None:
    """Copy the store to one checked file, also while campaigns run."""
    from tgalife.cli.stores import existing_store
    from tgalife.clock import utc_now
    from tgalife.storage.backup import back_up

    with existing_store(lab) as (_, store):
        if store.path is None:
            raise InputError("the store is PostgreSQL; back it up with pg_dump.")
        target = target or store.path.parent
        if target.is_dir():
            target /= f"{store.path.stem}-{utc_now():%Y%m%d-%H%M%S}.db"
        back_up(store.path, target)
    out.print(f"Backed up to {target}", soft_wrap=True)


def restore(
    backup: Annotated[Path, typer.Argument(metavar="FILE", help="As `backup` wrote it.")],
    lab: LabFile = DEFAULT_LAB,
) -> None:
    """Put a backup in the store's place. The store that was there is kept beside it."""
    from tgalife.config.lab import load_lab
    from tgalife.storage import backup as backups
    from tgalife.storage.spool.writer import KEEP_DAYS
    from tgalife.storage.store import sqlite_path

    if (path := sqlite_path(load_lab(lab).store)) is None:
        raise InputError("the store is PostgreSQL; restore it with pg_restore.")
    aside = backups.restore(backup, path)
    out.print(
        f"Restored {path}" + (f"; the old one is {aside.name}" if aside else ""), soft_wrap=True
    )
    out.print(
        f"`serve` adds what its instruments have measured since, up to {KEEP_DAYS} days back."
    )
    out.print(
        "Check the queue with `tgalife status`: what was submitted or aborted since is undone."
    )


def copy_store(
    url: Annotated[str, typer.Argument(metavar="URL", help="An empty PostgreSQL database.")],
    lab: LabFile = DEFAULT_LAB,
) -> None:
    """Copy the lab's SQLite store into PostgreSQL. The original is left as it is."""
    from tgalife.cli.stores import existing_store
    from tgalife.storage import copying
    from tgalife.storage.store import Store

    if not url.startswith("postgres"):
        raise InputError("the target must be a URL such as postgresql://user@host/database.")
    with existing_store(lab) as (settings, source), Store(url) as target:
        counts = copying.copy_store(source, target, settings.state_folder)
    out.print(f"Copied {counts['campaigns']} campaigns and {counts['samples']:,} readings.")
    out.print(f"Now set `store` in {lab} to that URL.")
