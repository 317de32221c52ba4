"""How far each run has got in a vendor's queue."""

from collections.abc import Collection, Iterable
from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa

from tgalife.storage.rows import HandedRun, RunBrief
from tgalife.storage.store import Connection, Store, insert_new
from tgalife.storage.tables import campaigns, handovers, runs


class Stage(StrEnum):
    SENT = "sent"  # and it may or may not have arrived
    IN_DOUBT = "in doubt"  # the operator has been asked whether it did
    QUEUED = "queued"
    STARTING = "starting"  # a start was sent, and has not shown yet
    STARTED = "started"  # the queue has run with it inside, and only runs of ours
    SHARED = "shared"  # the same, but another's may be under way


UNDER_WAY = (Stage.STARTED, Stage.SHARED)


def handed_runs(store: Store, instrument: str) -> list[HandedRun]:
    query = sa.select(runs, handovers.c.stage, handovers.c.at).join_from(runs, handovers)
    query = query.join(campaigns).where(campaigns.c.instrument == instrument)
    return store.rows_as(HandedRun, query.order_by(runs.c.id))


def set_stage(
    connection: Connection, which: Iterable[RunBrief], stage: Stage, at: datetime
) -> None:
    for run in which:
        row = {"stage": stage, "at": at}
        connection.execute(insert_new(connection, handovers).values(run_id=run["id"], **row))
        connection.execute(sa.update(handovers).where(handovers.c.run_id == run["id"]).values(row))


def forget(connection: Connection, which: Collection[RunBrief]) -> None:
    """The queue does not have them."""
    ids = [run["id"] for run in which]
    connection.execute(sa.delete(handovers).where(handovers.c.run_id.in_(ids)))
