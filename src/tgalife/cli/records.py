"""`runs` and `results`: reading the store."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, out, plain_table, print_json

if TYPE_CHECKING:
    from tgalife.storage.store import Store

CampaignName = Annotated[
    str | None, typer.Argument(metavar="[CAMPAIGN]", help="A campaign's name or number.")
]


def _read(
    lab: Path, campaign: str | None, query: "Callable[[Store, int | None], list[dict[str, Any]]]"
) -> list[dict[str, Any]]:
    from tgalife.config.lab import load_lab
    from tgalife.storage.campaigns import get_campaign
    from tgalife.storage.store import Store, sqlite_path

    url = load_lab(lab).store
    if (path := sqlite_path(url)) and not path.exists():
        return []  # looking creates nothing
    with Store(url) as store:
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
    from tgalife.cli.show_result import show_result
    from tgalife.storage.jobs import list_results

    rows = _read(lab, campaign, lambda store, number: list_results(store, campaign_id=number))
    if as_json:
        print_json(rows)
        return
    if not rows:
        out.print("No results yet. Start a campaign with `tgalife run`.")
        return
    table = plain_table("Id", "Campaign", "Stored", "Level", "E, kJ/mol")
    for row in rows:
        table.add_row(
            str(row["id"]),
            row["campaign"] + " (simulated)" * row["simulated"],
            f"{row['created_at'].astimezone():%Y-%m-%d %H:%M}",
            f"{row['level_percent']:g} %",
            f"{row['activation_energy_kj_per_mol']['value']:.1f}",
        )
    out.print(table)
    out.print(f"\nResult {rows[-1]['id']}")
    show_result(rows[-1])
