"""`import` and `export`: files into the store, and out of it."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, out, print_json
from tgalife.cli.read_options import ReadFlags
from tgalife.errors import InputError

_OUTCOMES = {
    "stored": "stored as run",
    "known": "already stored as run",
    "supersedes": "supersedes a shorter export, as run",
}


def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Runs of one material.")],
    reading: ReadFlags,
    campaign: Annotated[
        str | None, typer.Option(metavar="NAME", help="Store them under this name, or add to it.")
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Store measured files with their originals. If one cannot be read, none is stored."""
    from tgalife.acquisition.vendor.intake import Export
    from tgalife.config.lab import load_lab
    from tgalife.service.importing import campaign_to_analyse, import_files
    from tgalife.storage.store import Store
    from tgalife.text import printable

    settings = load_lab(lab)
    read = reading.read_with_paths(files)
    contents = {path: path.read_bytes() for path in {path for path, _ in read}}
    exports = [Export(printable(path.name), contents[path], curve) for path, curve in read]
    with Store(settings.store) as store:
        outcomes = import_files(store, exports, campaign)
    if as_json:
        print_json([asdict(outcome) for outcome in outcomes])
        return
    for export, row in zip(exports, outcomes, strict=True):
        out.print(f"{row.file}: {_OUTCOMES[row.outcome]} {row.run_id}", soft_wrap=True)
        for finding in export.curve.info.findings:
            out.print(f"  {finding.severity.capitalize()}: {finding.message}")
    out.print(f"Analyse them with: tgalife reanalyze {campaign_to_analyse(outcomes)}")


def export(
    campaign: Annotated[
        str | None, typer.Argument(metavar="[CAMPAIGN]", help="Name or number; else the latest.")
    ] = None,
    target: Annotated[
        Path | None,
        typer.Option("--out", metavar="PATH", help="A folder for CSV, or an .xlsx or .json file."),
    ] = None,
    form: Annotated[
        str | None, typer.Option("--format", metavar="csv|xlsx|json", help="If --out does not say.")
    ] = None,
    originals: Annotated[
        bool, typer.Option("--originals", help="With CSV: also the files that runs came from.")
    ] = False,
    lab: LabFile = DEFAULT_LAB,
) -> None:
    """Write a campaign's readings, runs and results to CSV, xlsx or JSON."""
    from tgalife.cli.stores import existing_store
    from tgalife.reports import export as exporting
    from tgalife.storage.campaigns import get_campaign

    suffix = target.suffix.lower().lstrip(".") if target else ""
    form = (form or (suffix if suffix in exporting.FORMATS else "csv")).lower()
    if form not in exporting.FORMATS or (originals and form != "csv"):
        raise InputError("--format is csv, xlsx or json, and --originals goes with csv only.")
    if suffix == "csv":
        raise InputError("CSV makes a table for each run; give --out a folder's name.")
    with existing_store(lab) as (_, store):
        row = get_campaign(store, campaign)
        name = re.sub(r"[^\w-]+", "-", f"{row['name'][:80]}-{row['id']}").strip("-")
        target = target or Path(name if form == "csv" else f"{name}.{form}")
        exporting.export(store, row, target, form, originals)
    out.print(f"Wrote {target}", soft_wrap=True)
