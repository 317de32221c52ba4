"""Instruments as others see them: owner, heartbeat, latest reading and alarm."""

import math
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Unpack

import sqlalchemy as sa

from tgalife.clock import utc_now
from tgalife.errors import OwnedElsewhere
from tgalife.storage.contents import Heartbeat
from tgalife.storage.rows import InstrumentBrief, InstrumentRow
from tgalife.storage.store import Connection, Store, StoreUnavailable, fetch_as, insert_new
from tgalife.storage.tables import instruments
from tgalife.storage.values import InstrumentValues

# Long, because an owner that has lost the store goes on with its run.
TAKEOVER = timedelta(minutes=15)
STALE_S = 15.0


def list_instruments(connection: Connection) -> dict[str, InstrumentRow]:
    query = sa.select(instruments).order_by("name")
    return {row["name"]: row for row in fetch_as(InstrumentRow, connection, query)}


def instruments_in_brief(connection: Connection) -> dict[str, InstrumentBrief]:
    query = sa.select(*(column for column in instruments.c if column.name != "live")).order_by(
        "name"
    )
    return {row["name"]: row for row in fetch_as(InstrumentBrief, connection, query)}


def silence_s(row: InstrumentBrief) -> float:
    """Since its owner's last heartbeat."""
    if row["heartbeat_at"] is None:
        return math.inf
    return (utc_now() - row["heartbeat_at"]).total_seconds()


def has_living_owner(row: InstrumentBrief | None) -> bool:
    return bool(row and row["host"] and silence_s(row) < STALE_S)


@contextmanager
def claimed(store: Store, name: str) -> Iterator[None]:
    claim_instrument(store, name)
    try:
        yield
    finally:
        with suppress(StoreUnavailable):
            release_instrument(store, name)


def claim_instrument(store: Store, name: str) -> None:
    """The caller holds this host's lock, so an earlier owner on this host is gone."""
    host = socket.gethostname()
    with store.write() as connection:
        connection.execute(insert_new(connection, instruments).values(name=name))
        query = sa.select(instruments).where(instruments.c.name == name).with_for_update()
        (row,) = fetch_as(InstrumentRow, connection, query)
        _refuse_if_foreign(store, row)
        update_instrument(connection, name, host=host, heartbeat_at=utc_now(), live=None)


def release_instrument(store: Store, name: str) -> None:
    with store.write() as connection:
        update_instrument(connection, name, host=None, live=None)


def check_not_foreign(store: Store, name: str) -> None:
    query = sa.select(instruments).where(instruments.c.name == name)
    for row in store.rows_as(InstrumentRow, query):
        _refuse_if_foreign(store, row)


def _refuse_if_foreign(store: Store, row: InstrumentRow) -> None:
    is_foreign = store.path is None and row["host"] not in (None, socket.gethostname())
    if is_foreign and silence_s(row) < TAKEOVER.total_seconds():
        raise OwnedElsewhere(
            f"{row['name']} belongs to tgalife on {row['host']}. Stop it there, or rename one of "
            "the two instruments."
        )


def update_instrument(
    connection: Connection, name: str, **values: Unpack[InstrumentValues]
) -> None:
    connection.execute(sa.update(instruments).where(instruments.c.name == name).values(values))


def take_tare_request(connection: Connection, name: str) -> bool:
    query = sa.update(instruments).where(instruments.c.name == name, instruments.c.tare_asked)
    return connection.execute(query.values(tare_asked=False)).rowcount == 1


def tell_alarm(connection: Connection, name: str, uid: str, message: str) -> InstrumentRow:
    """Returns the instrument. An alarm that it was told before, and is confirmed, stays cleared."""
    query = sa.select(instruments).where(instruments.c.name == name)
    found = fetch_as(InstrumentRow, connection, query)
    if not found:
        connection.execute(insert_new(connection, instruments).values(name=name))
    connection.execute(
        sa.update(instruments)
        .where(instruments.c.name == name, instruments.c.alarm_uid.is_distinct_from(uid))
        .values(alarm=message, alarm_uid=uid)
    )
    return fetch_as(InstrumentRow, connection, query)[0]


def beat(store: Store, live_by_name: Mapping[str, Heartbeat]) -> None:
    """A store that was restored or replaced learns of the owner again."""
    names = sorted(live_by_name)
    with store.write() as connection:
        known = set(connection.scalars(sa.select(instruments.c.name)))
        for name in (name for name in names if name not in known):
            connection.execute(insert_new(connection, instruments).values(name=name))
        # One statement, since the readings wait while this holds the lock.
        lives = {name: sa.literal(live, sa.JSON) for name, live in live_by_name.items()}
        connection.execute(
            sa.update(instruments)
            .where(instruments.c.name.in_(names))
            .values(
                heartbeat_at=utc_now(),
                host=sa.func.coalesce(instruments.c.host, socket.gethostname()),
                live=sa.case(lives, value=instruments.c.name),
            )
        )
