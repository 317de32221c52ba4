"""Instruments as others see them: owner, heartbeat, latest reading and alarm."""

import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta

import sqlalchemy as sa

from tgalife.clock import utc_now
from tgalife.errors import InstrumentInUse
from tgalife.storage.campaigns import Row
from tgalife.storage.store import Connection, Store, StoreUnavailable, fetch, insert_new
from tgalife.storage.tables import instruments

# Long, because an owner that has lost the store goes on with its run.
TAKEOVER = timedelta(minutes=15)


def list_instruments(connection: Connection) -> dict[str, Row]:
    return {row["name"]: row for row in fetch(connection, sa.select(instruments).order_by("name"))}


@contextmanager
def claimed(store: Store, name: str) -> Iterator[int]:
    instrument_id = claim_instrument(store, name)
    try:
        yield instrument_id
    finally:
        with suppress(StoreUnavailable), store.write() as connection:
            update_instrument(connection, name, host=None, live=None)


def claim_instrument(store: Store, name: str) -> int:
    """The caller holds this host's lock, so an earlier owner on this host is gone."""
    host = socket.gethostname()
    with store.write() as connection:
        connection.execute(insert_new(connection, instruments).values(name=name))
        query = sa.select(instruments).where(instruments.c.name == name).with_for_update()
        (row,) = fetch(connection, query)
        shared = store.path is None
        if (
            shared
            and row["host"] not in (None, host)
            and utc_now() - row["heartbeat_at"] < TAKEOVER
        ):
            raise InstrumentInUse(
                f"{name} belongs to tgalife on {row['host']}. Stop it there, or rename one of the "
                "two instruments."
            )
        update_instrument(connection, name, host=host, heartbeat_at=utc_now(), live=None)
        return int(row["id"])


def update_instrument(connection: Connection, name: str, **values: object) -> None:
    connection.execute(sa.update(instruments).where(instruments.c.name == name).values(values))


def beat(store: Store, live_by_name: Mapping[str, Row]) -> None:
    with store.write() as connection:
        for name, live in sorted(live_by_name.items()):
            update_instrument(connection, name, heartbeat_at=utc_now(), live=live)
