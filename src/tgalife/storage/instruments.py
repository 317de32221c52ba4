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
        _refuse_if_foreign(store, row)
        update_instrument(connection, name, host=host, heartbeat_at=utc_now(), live=None)
        return int(row["id"])


def check_not_foreign(store: Store, name: str) -> None:
    for row in store.rows(sa.select(instruments).where(instruments.c.name == name)):
        _refuse_if_foreign(store, row)


def _refuse_if_foreign(store: Store, row: Row) -> None:
    is_foreign = store.path is None and row["host"] not in (None, socket.gethostname())
    if is_foreign and utc_now() - row["heartbeat_at"] < TAKEOVER:
        raise InstrumentInUse(
            f"{row['name']} belongs to tgalife on {row['host']}. Stop it there, or rename one of "
            "the two instruments."
        )


def update_instrument(connection: Connection, name: str, **values: object) -> None:
    connection.execute(sa.update(instruments).where(instruments.c.name == name).values(values))


def beat(store: Store, live_by_name: Mapping[str, Row]) -> None:
    with store.write() as connection:
        for name, live in sorted(live_by_name.items()):
            update_instrument(connection, name, heartbeat_at=utc_now(), live=live)
