"""Campaigns, their runs and their events."""

import uuid
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Unpack

import sqlalchemy as sa

from tgalife.clock import utc_now
from tgalife.errors import InputError, TgalifeError
from tgalife.storage.rows import (
    CampaignRef,
    CampaignRow,
    EventRow,
    ListedRun,
    Neighbour,
    Pans,
    PlannedRun,
    RunBrief,
    RunRow,
    Vouching,
)
from tgalife.storage.store import Store, fetch_as
from tgalife.storage.tables import State, campaigns, events, runs, samples
from tgalife.storage.values import CampaignValues, EventValues, NewEvent, RunValues
from tgalife.text import redact

_EVENTS = sa.select(*(column for column in events.c if column.name != "uid"))


def insert_campaign(
    connection: sa.Connection, planned_runs: Sequence[RunValues], **values: Unpack[CampaignValues]
) -> int:
    values = {"state": State.PLANNED, "created_at": utc_now(), **values}
    campaign_id: int = connection.execute(
        sa.insert(campaigns).values(values).returning(campaigns.c.id)
    ).scalar_one()
    for run in planned_runs:
        insert_run(connection, campaign_id, **run)
    return campaign_id


def insert_run(connection: sa.Connection, campaign_id: int, **values: Unpack[RunValues]) -> int:
    row = {"campaign_id": campaign_id, "state": State.PLANNED, **values}
    return int(connection.execute(sa.insert(runs).values(row).returning(runs.c.id)).scalar_one())


def campaign_with_runs(connection: sa.Connection, uid: str) -> tuple[CampaignRow, list[RunRow]]:
    with_uid = sa.select(campaigns).where(campaigns.c.uid == uid)
    for campaign in fetch_as(CampaignRow, connection, with_uid):
        query = sa.select(runs).where(runs.c.campaign_id == campaign["id"]).order_by(runs.c.id)
        return campaign, fetch_as(RunRow, connection, query)
    raise TgalifeError(
        "the campaign is no longer in the store, which has been restored or replaced"
    )


def pans_of(campaign: Pans) -> range:
    if not (campaign["first_pan"] and campaign["last_pan"]):
        return range(0)
    return range(campaign["first_pan"], campaign["last_pan"] + 1)


def lowest_pan(runs: Iterable[RunBrief]) -> int | None:
    return min((run["pan"] for run in runs if run["pan"]), default=None)


def highest_pan(runs: Iterable[RunBrief]) -> int:
    """0 without an autosampler."""
    return max((run["pan"] or 0 for run in runs), default=0)


def vouched_at(campaign: Vouching) -> datetime:
    """When a person last said that its samples are loaded."""
    return campaign["vouched_at"] or campaign["created_at"]


def plans_of(connection: sa.Connection, campaign_id: int) -> list[PlannedRun]:
    query = sa.select(runs.c.label, runs.c.pan, runs.c.plan, runs.c.loaded).order_by(runs.c.id)
    return fetch_as(PlannedRun, connection, query.where(runs.c.campaign_id == campaign_id))


def get_campaign(store: Store, campaign: int | str | None) -> CampaignRow:
    """By number, or the latest of that name, or the latest of all."""
    text = str(campaign)
    matches: list[sa.ColumnElement[bool]] = [sa.true()] if campaign is None else []
    if isinstance(campaign, str):
        matches.append(campaigns.c.name == text)
    if text.isdecimal() and len(text) < 10:
        matches.insert(0, campaigns.c.id == int(text))
    for match in matches:
        query = sa.select(campaigns).where(match).order_by(campaigns.c.id.desc()).limit(1)
        if found := store.rows_as(CampaignRow, query):
            return found[0]
    raise InputError(f"there is no campaign {campaign!r} in the store; `tgalife runs` lists them.")


def latest_cut_short(store: Store) -> CampaignRow:
    early = (State.FAILED, State.ABORTED, State.INTERRUPTED)
    query = sa.select(campaigns).where(campaigns.c.state.in_(early), campaigns.c.instrument != "")
    for row in store.rows_as(CampaignRow, query.order_by(campaigns.c.ended_at.desc()).limit(1)):
        return row
    raise InputError("no campaign has ended early; name one, as `tgalife runs` lists them.")


def ended_since(store: Store, instrument: str, moment: datetime) -> list[CampaignRow]:
    """Newest first."""
    query = sa.select(campaigns).where(campaigns.c.instrument == instrument)
    query = query.where(campaigns.c.ended_at > moment).order_by(campaigns.c.id.desc())
    return store.rows_as(CampaignRow, query)


def runs_by_uid_start(store: Store, instrument: str, start: str) -> list[RunRow]:
    query = sa.select(runs).join(campaigns).where(campaigns.c.instrument == instrument)
    return store.rows_as(RunRow, query.where(runs.c.uid.startswith(start, autoescape=True)))


def others_on_instrument(connection: sa.Connection, campaign: CampaignRef) -> list[Neighbour]:
    names = ("state", "first_pan", "last_pan", "created_at", "vouched_at", "started_at")
    # `first_pan` moves on when a campaign is resumed.
    lowest = sa.select(sa.func.min(runs.c.pan)).where(runs.c.campaign_id == campaigns.c.id)
    columns = (*(campaigns.c[name] for name in names), lowest.scalar_subquery().label("lowest_pan"))
    query = sa.select(*columns).where(
        campaigns.c.instrument == campaign["instrument"], campaigns.c.id != campaign["id"]
    )
    return fetch_as(Neighbour, connection, query)


def find_imported(store: Store, name: str | None, among_ids: Sequence[int | None]) -> int | None:
    """The latest campaign of imported files with that name or, without a name, among those."""
    match = campaigns.c.name == name if name else campaigns.c.id.in_(among_ids)
    query = sa.select(sa.func.max(campaigns.c.id).label("id"))
    found: int | None = store.rows(query.where(match, campaigns.c.instrument.is_(None)))[0]["id"]
    return found


def runs_of(store: Store, campaign_id: int) -> list[RunRow]:
    query = sa.select(runs).where(runs.c.campaign_id == campaign_id).order_by(runs.c.id)
    return store.rows_as(RunRow, query)


def list_runs(store: Store, campaign_id: int | None = None) -> list[ListedRun]:
    # Sequences have no holes, so the last one counts the samples without reading them.
    last = sa.select(sa.func.max(samples.c.sequence)).where(samples.c.run_id == runs.c.id)
    query = (
        sa.select(
            runs.c.id,
            campaigns.c.name.label("campaign"),
            runs.c.state,
            sa.func.coalesce(last.scalar_subquery(), 0).label("samples"),
            campaigns.c.instrument,
            *(
                column
                for column in runs.c
                if column.name not in ("id", "state", "plan", "loaded", "info", "file_id", "uid")
            ),
        )
        .join_from(runs, campaigns)
        .order_by(runs.c.id)
    )
    if campaign_id:
        query = query.where(runs.c.campaign_id == campaign_id)
    return store.rows_as(ListedRun, query)


def new_event(kind: str, message: str, **values: Unpack[EventValues]) -> NewEvent:
    return {
        "uid": uuid.uuid4().hex,
        "at": utc_now(),
        "kind": kind,
        "message": redact(message),
        **values,
    }


def events_of(store: Store, campaign_id: int) -> list[EventRow]:
    query = _EVENTS.where(events.c.campaign_id == campaign_id).order_by(events.c.id)
    return store.rows_as(EventRow, query)


def recent_events(store: Store, kinds: Sequence[str], hours: float = 72) -> list[EventRow]:
    """At most ten, newest first, from among the latest events, so that age costs nothing."""
    latest = sa.select(sa.func.max(events.c.id)).scalar_subquery()
    recent = (events.c.id > latest - 10_000, events.c.at > utc_now() - timedelta(hours=hours))
    query = _EVENTS.where(*recent, events.c.kind.in_(kinds))
    return store.rows_as(EventRow, query.order_by(events.c.id.desc()).limit(10))
