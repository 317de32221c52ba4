"""`extend`: further runs for a campaign that has ended."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.check import show_by_hand, show_sheet
from tgalife.cli.operate import say_what_holds
from tgalife.cli.output import (
    DEFAULT_LAB,
    AsJson,
    LabFile,
    hours_and_minutes,
    out,
    plain_table,
    print_json,
)

if TYPE_CHECKING:
    from tgalife.config.lab import Lab
    from tgalife.service.documents import Extended
    from tgalife.storage.store import Store


def extend(
    campaign: Annotated[
        str | None, typer.Argument(metavar="[CAMPAIGN]", help="Name or number; else the latest.")
    ] = None,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE...]", help="Add these runs, which are made already, instead."
        ),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Queue the runs that a campaign's result recommends. A new result then takes in all."""
    from tgalife.cli.stores import existing_store
    from tgalife.service import extending

    with existing_store(lab) as (settings, store):
        if campaign and files:
            _add_files(store, settings, campaign, files, as_json)
            return
        entry = extending.extend(store, settings, campaign)
        if as_json:
            print_json(entry)
            return
        _show(entry)
        say_what_holds(settings, store, entry["instrument"])
        show_by_hand(entry["notes"])


def _show(entry: "Extended") -> None:
    time = hours_and_minutes(3600 * entry["duration_h"])
    out.print(
        f"Campaign {entry['id']} ({entry['name']}) goes on with {len(entry['runs'])} runs on "
        f"{entry['instrument']}, in at most {time}."
    )
    if not entry["needs_confirm"]:
        out.print("Enter them in the vendor's queue.")
        show_sheet(entry["runs"])
        return
    table = plain_table("Pan", "Run", "At most", "Measures")
    for run in entry["runs"]:
        time = hours_and_minutes(3600 * run["duration_h"])
        table.add_row(str(run["pan"] or "by hand"), run["label"], time, run["steps"][-2])
    out.print()
    out.print(table)
    out.print("\nIt will wait for `tgalife confirm` once you have loaded fresh sample.")


def _add_files(store: "Store", lab: "Lab", campaign: str, paths: list[Path], as_json: bool) -> None:
    from tgalife.acquisition.vendor.intake import Export
    from tgalife.formats.reader import read_runs
    from tgalife.service.extending import extend_by_files
    from tgalife.text import printable

    read = [(path, curve) for path in paths for curve in read_runs(path)]
    exports = [Export(printable(path.name), path.read_bytes(), curve) for path, curve in read]
    run_ids = extend_by_files(store, lab, campaign, exports)
    if as_json:
        print_json([{"file": e.title, "run_id": n} for e, n in zip(exports, run_ids, strict=True)])
        return
    for export, run_id in zip(exports, run_ids, strict=True):
        out.print(f"{export.title}: stored as run {run_id}", soft_wrap=True)
    out.print(f"For the new result now: tgalife reanalyze {campaign}")
