"""A campaign's readings and results as CSV, xlsx or JSON. Readings are streamed."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath

from tgalife.analysis.results.reading import read_stored
from tgalife.analysis.results.stored import StoredResult, UnreadableResult
from tgalife.errors import InputError
from tgalife.kinetics.estimates import Estimate
from tgalife.storage.campaigns import events_of, list_runs, runs_of
from tgalife.storage.files import original
from tgalife.storage.jobs import list_results, run_label
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.samples import READING_COLUMNS, stream_readings
from tgalife.storage.store import Store

FORMATS = ("csv", "xlsx", "json")
_SHEET_ROWS = 1_000_000
_RUN_COLUMNS = ("id", "label", "state", "reason", "pan", "samples", "initial_mass_mg", "simulated")
# Where a spreadsheet would see a formula begin; in many countries it splits cells at semicolons.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=\s*[=+@\-＝＋＠－])")

Table = Iterable[Iterable[object]]


def export(
    store: Store, campaign: CampaignRow, target: Path, form: str, originals: bool = False
) -> None:
    """CSV makes a folder with a table for each run; the others make one file."""
    if target.exists() and (form != "csv" or not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is already there and was left alone; name another.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        {"csv": _write_csv, "xlsx": _write_xlsx, "json": _write_json}[form](store, campaign, target)
        if originals:
            _write_originals(store, campaign, target / "originals")
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}. Name another place.") from None


def _tables(store: Store, campaign: CampaignRow) -> Iterator[tuple[str, Table]]:
    listed = list_runs(store, campaign["id"])
    yield "results", _results_table(_results(store, campaign["id"]))
    yield "runs", [_RUN_COLUMNS, *([dict(run)[key] for key in _RUN_COLUMNS] for run in listed)]
    for run, entry in zip(runs_of(store, campaign["id"]), listed, strict=True):
        if entry["samples"]:
            name = re.sub(r"[^\w.]+", "-", f"run {run['id']} {run['label']}")[:27].strip("-.")
            yield name, chain(_heading(campaign, run), stream_readings(store, run["id"]))


def _heading(campaign: CampaignRow, run: RunRow) -> Iterator[Iterable[str]]:
    """Laid out so that the table reads back in."""
    info = run["info"] or {}
    about = {
        "Sample name": info.get("sample_name") or f"{campaign['name']} {run['label']}",
        "Gas": info.get("gas") or campaign["definition"].get("method", {}).get("gas"),
        "Instrument": run["identity"],
        "Simulated": run["simulated"] and "yes",
    }
    yield from ((key, value) for key, value in about.items() if value)
    yield _columns(run)


def _columns(run: RunRow) -> list[str]:
    relative = (run["info"] or {}).get("mass_is_relative")
    return ["mass_percent" if relative and name == "mass_mg" else name for name in READING_COLUMNS]


def _results(store: Store, campaign_id: int) -> list[StoredResult | UnreadableResult]:
    rows = list_results(store, campaign_id=campaign_id)
    return [read_stored(row, partial(run_label, store)) for row in rows]


def _results_table(results: Iterable[StoredResult | UnreadableResult]) -> Table:
    yield (
        "result",
        "quantity",
        "temperature_c",
        "value",
        "low",
        "high",
        "text",
        "overall_low",
        "overall_high",
    )
    for result in results:
        if isinstance(result, UnreadableResult):
            yield result.id, *_remark("unreadable", result.unreadable)
        else:
            yield from ((result.id, *row) for row in _result_rows(result))


def _result_rows(result: StoredResult) -> Table:
    estimates: list[tuple[str, float | None, Estimate]] = [
        ("activation_energy_kj_per_mol", None, result.activation_energy_kj_per_mol),
        ("thermal_index_c", None, result.thermal_index_c),
        *(("life_h", row.temperature_c, row.life_h) for row in result.lifetimes),
    ]
    mark = "simulated" if result.simulated else None
    for quantity, at_c, estimate in estimates:
        scatter = estimate.value, estimate.low, estimate.high
        yield quantity, at_c, *scatter, mark, estimate.overall_low, estimate.overall_high
    for row in result.lifetimes:
        if row.best_life_h:
            limits = row.life_h.overall_low, row.life_h.overall_high
            yield (
                "best_life_h",
                row.temperature_c,
                row.best_life_h,
                None,
                None,
                result.best_method,
                *limits,
            )
    yield _remark("level_percent", result.settings.basis, result.settings.level_percent)
    yield _remark("verdict", result.verdict)
    for finding in result.findings:
        yield _remark(finding.code, finding.message)


def _remark(quantity: str, text: str, value: float | None = None) -> tuple[str | float | None, ...]:
    return quantity, None, value, None, None, text, None, None


def write_table(path: Path, table: Table) -> None:
    # With a byte-order mark, or Excel takes it for the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [_FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell for cell in row]
            for row in table
        )


def _write_csv(store: Store, campaign: CampaignRow, folder: Path) -> None:
    (readings := folder / "readings").mkdir(parents=True)
    for name, table in _tables(store, campaign):
        write_table((readings if name.startswith("run-") else folder) / f"{name}.csv", table)


def _write_xlsx(store: Store, campaign: CampaignRow, path: Path) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        for name, table in _tables(store, campaign):
            for index, row in enumerate(table):
                part, line = divmod(index, _SHEET_ROWS)
                if line == 0:
                    sheet = book.add_worksheet(f"{name}-{part + 1}" if part else name)
                    sheet.set_column(0, 7, 16)
                for column, cell in enumerate(row):
                    if isinstance(cell, str):  # `write` would make formulas and links of some
                        sheet.write_string(line, column, cell)
                    elif cell is not None:
                        sheet.write(line, column, cell)


def _write_json(store: Store, campaign: CampaignRow, path: Path) -> None:
    def text(value: object) -> str:
        return json.dumps(value, default=datetime.isoformat, allow_nan=False)

    head = {
        "schema": 1,
        "campaign": {
            key: campaign[key] for key in ("id", "name", "instrument", "state", "definition")
        },
        "results": [result.to_dict() for result in _results(store, campaign["id"])],
        "events": events_of(store, campaign["id"]),
    }
    with path.open("w", encoding="utf-8") as file:
        file.write(text(head)[:-1] + ', "runs": [')
        entries = zip(runs_of(store, campaign["id"]), list_runs(store, campaign["id"]), strict=True)
        for index, (run, entry) in enumerate(entries):
            file.write("," if index else "")
            file.write(text(entry | {"columns": _columns(run)})[:-1])
            file.write(', "readings": [')
            for number, row in enumerate(stream_readings(store, run["id"])):
                file.write((",\n" if number else "\n") + text(row))
            file.write("]}")
        file.write("]}\n")


def _write_originals(store: Store, campaign: CampaignRow, folder: Path) -> None:
    for run in runs_of(store, campaign["id"]):
        if run["file_id"]:
            file = original(store, run["file_id"])
            name = re.sub(r"[^\w. -]+", "-", PurePosixPath(file["name"]).name)
            folder.mkdir(exist_ok=True)
            (folder / f"run-{run['id']}-{name}").write_bytes(file["content"] or b"")
