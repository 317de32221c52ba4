"""The queue is the open campaigns. Each function here is one step of a caller's transaction."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Unpack

import sqlalchemy as sa

from tgalife.clock import utc_now
from tgalife.storage.campaigns import new_event
from tgalife.storage.rows import CampaignBrief, CampaignRef, CampaignRow, RunBrief, RunWithoutPlan
from tgalife.storage.store import Connection, Store, fetch_as, insert_new, take_turn
from tgalife.storage.tables import OPEN_STATES, State, campaigns, events, runs
from tgalife.storage.values import CampaignValues, EventValues, NewEvent, RunValues

log = logging.getLogger(__name__)


class Notices:
    """Events that are also logged, and so alerted, but only once their transaction has gone through."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.lines: list[tuple[str, str]] = []

    def add(
        self, kind: str, message: str, campaign: CampaignRef, **values: Unpack[EventValues]
    ) -> None:
        self.tell(kind, message, campaign["instrument"], **(about(campaign) | values))

    def tell(
        self, kind: str, message: str, name: str | None, **values: Unpack[EventValues]
    ) -> None:
        """Of the instrument with that name. One whose `uid` is there already is not told again."""
        values["instrument"] = name
        if add_event(self._connection, kind, message, **values):
            self.lines.append((kind, f"{name}: {message}"))


@contextmanager
def writing_with_notices(store: Store) -> Iterator[tuple[Connection, Notices]]:
    with store.write() as connection:
        notices = Notices(connection)
        yield connection, notices
    for kind, line in notices.lines:
        log.info("%s", line, extra={"kind": kind})


def open_campaigns(
    connection: Connection, instruments: Collection[str | None] | None = None, lock: bool = False
) -> list[CampaignRow]:
    """A started campaign comes first, then timed ones by their time, then the rest as submitted."""
    query = (
        sa.select(campaigns)
        .where(campaigns.c.state.in_(OPEN_STATES))
        .order_by(
            campaigns.c.state != State.RUNNING, campaigns.c.start_at.nulls_last(), campaigns.c.id
        )
    )
    if instruments is not None:
        query = query.where(campaigns.c.instrument.in_(instruments))
    if lock:  # row locks alone would not keep out a campaign that is being added
        take_turn(connection)
    return fetch_as(CampaignRow, connection, query.with_for_update() if lock else query)


def is_missed(row: CampaignRow, now: datetime) -> bool:
    if row["state"] != State.PLANNED or row["start_at"] is None:
        return False
    return now - row["start_at"] > _grace(row)


def _grace(row: CampaignRow) -> timedelta:
    try:
        return timedelta(minutes=row["definition"]["grace_min"])
    except (LookupError, TypeError, ValueError, OverflowError):  # it fails for its definition
        return timedelta.max


def open_runs(connection: Connection, campaign_ids: Collection[int]) -> list[RunWithoutPlan]:
    columns = [column for column in runs.c if column.name != "plan"]
    query = sa.select(*columns).where(runs.c.campaign_id.in_(campaign_ids))
    query = query.where(runs.c.state.in_(OPEN_STATES)).order_by(runs.c.id)
    return fetch_as(RunWithoutPlan, connection, query)


def queue_in_brief(connection: Connection) -> tuple[list[CampaignBrief], list[RunBrief]]:
    """Open campaigns, and their runs that are vouched for: little enough to ask for all the time."""
    names = ("id", "uid", "name", "instrument", "state", "start_at", "abort_reason")
    query = sa.select(*(campaigns.c[name] for name in (*names, "created_at", "vouched_at")))
    is_open = campaigns.c.state.in_(OPEN_STATES)
    loaded = sa.select(runs.c.id, runs.c.uid, runs.c.campaign_id, runs.c.pan).join(campaigns)
    loaded = loaded.where(is_open, runs.c.state.in_(OPEN_STATES), runs.c.loaded)
    query = query.where(is_open).order_by("id")
    return fetch_as(CampaignBrief, connection, query), fetch_as(RunBrief, connection, loaded)


def update_campaign(
    connection: Connection, campaign_id: int, **values: Unpack[CampaignValues]
) -> None:
    connection.execute(sa.update(campaigns).where(campaigns.c.id == campaign_id).values(values))


def update_runs(
    connection: Connection, run_ids: Collection[int], **values: Unpack[RunValues]
) -> None:
    connection.execute(sa.update(runs).where(runs.c.id.in_(run_ids)).values(values))


def about(campaign: CampaignRef) -> EventValues:
    return {"instrument": campaign["instrument"], "campaign_id": campaign["id"]}


def add_event(
    connection: Connection, kind: str, message: str, **values: Unpack[EventValues]
) -> bool:
    """False if the event was given a `uid` that is already there."""
    return add_made_event(connection, new_event(kind, message, **values))


def add_made_event(connection: Connection, event: NewEvent) -> bool:
    query = insert_new(connection, events).values(event)
    return bool(connection.execute(query.returning(events.c.id)).all())


def give_up_runs(connection: Connection, which: Collection[RunBrief], reason: str) -> None:
    """Unless their files have come meanwhile."""
    is_one = runs.c.id.in_([run["id"] for run in which]) & runs.c.state.in_(OPEN_STATES)
    values: RunValues = {"state": State.INTERRUPTED, "reason": reason, "ended_at": utc_now()}
    connection.execute(sa.update(runs).where(is_one).values(values))


def close_campaign(connection: Connection, campaign_id: int, state: State, reason: str) -> None:
    """For a campaign that no runner holds."""
    rows, now = open_runs(connection, [campaign_id]), utc_now()
    started = [run["id"] for run in rows if run["state"] == State.RUNNING]
    update_runs(connection, started, state=State.INTERRUPTED, reason=reason, ended_at=now)
    left = [run["id"] for run in rows if run["id"] not in started]
    update_runs(
        connection, left, state=State.ABORTED, reason=f"not started: {reason}", ended_at=now
    )
    update_campaign(connection, campaign_id, state=state, reason=reason, ended_at=now)


def fail_campaign(
    connection: Connection, notices: Notices, campaign: CampaignRow, reason: str
) -> None:
    close_campaign(connection, campaign["id"], State.FAILED, reason)
    notices.add("campaign_failed", f"campaign {campaign['name']} failed: {reason}", campaign)
