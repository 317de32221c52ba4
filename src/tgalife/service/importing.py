"""Files that a person hands over, stored as a campaign that belongs to no instrument."""

from collections.abc import Sequence
from itertools import takewhile

from tgalife.acquisition.vendor.intake import Export, find_earlier, like, note_duplicate, take_in
from tgalife.clock import utc_now
from tgalife.config.campaign import Analysis, Material
from tgalife.config.loading import validate
from tgalife.storage import files, queue
from tgalife.storage.campaigns import Row, find_imported, insert_campaign
from tgalife.storage.contents import Definition
from tgalife.storage.store import Store
from tgalife.storage.tables import State
from tgalife.storage.values import NewRun


def import_files(store: Store, exports: Sequence[Export], name: str | None) -> list[Row]:
    """What became of each file. Without a name, new files join those of the set already stored."""
    known = filter(None, (files.find_file(store, export.sha256) for export in exports))
    campaign_id = find_imported(store, name, [row["campaign_id"] for row in known])
    name = validate(Material, {"name": name or _common_name(exports)}, "the campaign").name
    outcomes = []
    for export in exports:
        outcome = _import(store, export, campaign_id, name)
        if outcome["outcome"] == "stored":
            campaign_id = outcome["campaign_id"]
        outcomes.append({"file": export.name, **outcome})
    return outcomes


def _import(store: Store, export: Export, campaign_id: int | None, name: str) -> Row:
    if (known := files.find_file(store, export.sha256)) and known["run_id"]:
        return {"outcome": "known", "run_id": known["run_id"], "campaign_id": known["campaign_id"]}
    earlier = find_earlier(store, export, None)
    with store.write() as connection:
        if earlier and not earlier.is_shorter:
            note_duplicate(connection, export, earlier)
            outcome, run_id, campaign_id = "known", earlier.run["id"], earlier.run["campaign_id"]
        elif earlier:
            outcome, campaign_id = "supersedes", earlier.run["campaign_id"]
            run_id = take_in(connection, export, like(earlier.run), earlier)
        else:
            definition: Definition = {
                "material": {"name": name},
                "analysis": Analysis().model_dump(mode="json"),
            }
            campaign_id = campaign_id or insert_campaign(
                connection,
                [],
                name=name,
                definition=definition,
                state=State.COMPLETED,
                ended_at=utc_now(),
            )
            run: NewRun = {"campaign_id": campaign_id, "label": export.sample_name}
            outcome, run_id = "stored", take_in(connection, export, run, None)
        if outcome != "known":
            message = f"{export.name} imported as run {run_id}"
            queue.add_event(connection, "imported", message, campaign_id=campaign_id, run_id=run_id)
    return {"outcome": outcome, "run_id": run_id, "campaign_id": campaign_id}


def _common_name(exports: Sequence[Export]) -> str:
    columns = zip(*(export.sample_name for export in exports), strict=False)
    shared = "".join(c[0] for c in takewhile(lambda c: len(set(c)) == 1, columns)).strip(" _-.")
    return (
        shared[:100]
        if shared.isprintable() and len(shared) > 1 and not shared.isdigit()
        else "imported"
    )
