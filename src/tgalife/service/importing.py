"""Files that a person hands over, stored as a campaign that belongs to no instrument."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import TypeAdapter

from tgalife.acquisition.vendor.intake import (
    Earlier,
    Export,
    find_earlier,
    like,
    note_duplicate,
    take_in,
)
from tgalife.clock import utc_now
from tgalife.config.campaign import Analysis, Material
from tgalife.config.loading import validate
from tgalife.storage import files, queue
from tgalife.storage.campaigns import find_imported, insert_campaign
from tgalife.storage.contents import Definition, StoredAnalysis
from tgalife.storage.decisions import campaigns_named, runs_from_file
from tgalife.storage.store import Connection, Store
from tgalife.storage.tables import State
from tgalife.text import with_part


@dataclass(frozen=True)
class FileOutcome:
    file: str
    outcome: Literal["stored", "known", "supersedes"]
    run_id: int
    campaign_id: int


def import_files(store: Store, exports: Sequence[Export], name: str | None) -> list[FileOutcome]:
    """What became of each file.

    Under a name, a file is known only if a campaign of that name has it. Without one, it is known
    if any campaign has it, and new files join those of the set that are already stored.
    """
    new_name = validate(Material, {"name": name or _common_name(exports)}, "the campaign").name
    campaign_id = find_imported(store, name, []) if name else _home_of(store, exports)
    outcomes = []
    for export in exports:
        among = campaigns_named(store, name) if name else None
        outcome = _as_known(store, export, campaign_id, among)
        outcome = outcome or _import(store, export, campaign_id, among, new_name)
        if outcome.outcome == "stored":
            campaign_id = outcome.campaign_id
        outcomes.append(outcome)
    return outcomes


def campaign_to_analyse(outcomes: Sequence[FileOutcome]) -> int:
    stored = [outcome for outcome in outcomes if outcome.outcome == "stored"]
    return (stored or outcomes)[-1].campaign_id


def _home_of(store: Store, exports: Sequence[Export]) -> int | None:
    """The campaign of imported files that has most of these; of several, the latest."""
    counts: Counter[int] = Counter()
    for export in exports:
        counts.update(runs_from_file(store, export.sha256, export.part).keys())
    imported = [number for number in counts if find_imported(store, None, [number])]
    return max(imported, key=lambda number: (counts[number], number), default=None)


def _as_known(
    store: Store, export: Export, campaign_id: int | None, among: Sequence[int] | None
) -> FileOutcome | None:
    run_ids = runs_from_file(store, export.sha256, export.part)
    holders = [number for number in run_ids if among is None or number in among]
    if not holders:
        return None
    holder = campaign_id if campaign_id and campaign_id in holders else max(holders)
    return FileOutcome(export.title, "known", run_ids[holder], holder)


def _import(
    store: Store, export: Export, campaign_id: int | None, among: Sequence[int] | None, name: str
) -> FileOutcome:
    earlier = _find_earlier(store, export, campaign_id, among)
    seen = files.find_file(store, export.sha256)
    # Another campaign's original keeps its name and its state.
    original = seen if seen and seen["run_id"] else None
    with store.write() as connection:
        if earlier and not earlier.is_outdone:
            if not original:
                note_duplicate(connection, export, earlier)
            return FileOutcome(export.title, "known", earlier.run["id"], earlier.run["campaign_id"])
        if earlier:
            run = like(earlier.run)
        else:
            campaign_id = campaign_id or _new_campaign(connection, name)
            run = {"campaign_id": campaign_id, "label": with_part(export.sample_name, export.part)}
        run_id = take_in(connection, export, run, earlier)
        if original:
            files.note_file(connection, export.sha256, original["name"], original["state"])
        message = f"{export.title} imported as run {run_id}"
        queue.add_event(
            connection, "imported", message, campaign_id=run["campaign_id"], run_id=run_id
        )
    return FileOutcome(
        export.title, "supersedes" if earlier else "stored", run_id, run["campaign_id"]
    )


def _find_earlier(
    store: Store, export: Export, campaign_id: int | None, among: Sequence[int] | None
) -> Earlier | None:
    """Several campaigns may have the measurement, and the one that is being added to comes first."""
    if campaign_id and (earlier := find_earlier(store, export, None, [campaign_id])):
        return earlier
    return find_earlier(store, export, None, among)


def _new_campaign(connection: Connection, name: str) -> int:
    analysis = TypeAdapter(StoredAnalysis).validate_python(Analysis().model_dump())
    definition = Definition(material={"name": name}, analysis=analysis)
    return insert_campaign(
        connection, [], name=name, definition=definition, state=State.COMPLETED, ended_at=utc_now()
    )


def _common_name(exports: Sequence[Export]) -> str:
    shared = exports[0].sample_name
    for export in exports[1:]:
        while not export.sample_name.startswith(shared):
            shared = shared[:-1]
    shared = shared.strip(" _-.")
    is_a_name = shared.isprintable() and len(shared) > 1 and not shared.isdigit()
    return shared[:100] if is_a_name else "imported"
