"""Opening a store, and its transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from tgalife.errors import InputError, TgalifeError
from tgalife.storage import tables
from tgalife.storage.engines import BUSY_TIMEOUT_S, postgres_engine, sqlite_engine
from tgalife.storage.upgrade import REVISION, revision_of, upgrade

Connection = sa.Connection  # so that callers can hold a transaction without importing SQL

_LOCK_KEY = 0x746761  # "tga"


class StoreUnavailable(TgalifeError):
    """The store is locked, full or away. Trying again may help."""


class Store:
    def __init__(self, url: str) -> None:
        self.path = sqlite_path(url)
        self._engine = sqlite_engine(self.path) if self.path else postgres_engine(url)
        self.name = str(self.path or self._engine.url.set(query={}))  # prints without its password
        # SQLite's waiting writers poll, and one of many can starve; so this process's take turns.
        self._writer = threading.Lock() if self.path else None
        try:
            self._migrate()
            with self.read() as connection:
                self.uid: str = connection.execute(sa.select(tables.store_info.c.uid)).scalar_one()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self._translated(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        if self._writer and not self._writer.acquire(timeout=BUSY_TIMEOUT_S):
            raise StoreUnavailable(f"the store {self.name} is unavailable: database is locked")
        try:
            with self.read() as connection, connection.execution_options(writes=True).begin():
                yield connection
        finally:
            if self._writer:
                self._writer.release()

    def rows(self, query: sa.Executable) -> list[dict[str, Any]]:
        with self.read() as connection:
            return fetch(connection, query)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, sa.exc.TimeoutError) as error:
            raise StoreUnavailable(f"the store {self.name} is unavailable: {error}") from error
        except sa.exc.DBAPIError as error:
            cause = " ".join(str(error.orig).split())
            if isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError):
                raise StoreUnavailable(f"the store {self.name} is unavailable: {cause}") from error
            if type(error.orig) is sqlite3.DatabaseError:
                raise InputError(
                    f"{self.name}: {cause}. Check `store` in the lab file, or restore a backup."
                ) from error
            raise

    def _migrate(self) -> None:
        with self.read() as connection:
            found = revision_of(connection, self.name)
        if self.path:
            with self.read() as connection:  # not possible inside a transaction
                connection.connection.cursor().execute("PRAGMA journal_mode=WAL")
        if found != REVISION:
            with self.write() as connection:
                take_turn(connection)
                upgrade(connection, self.name, self.path)


def take_turn(connection: Connection) -> None:
    """Wait for others that asked the same, until the transaction ends. SQLite's writers always do."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK_KEY)))


def fetch(connection: Connection, query: sa.Executable) -> list[dict[str, Any]]:
    return [dict(row) for row in connection.execute(query).mappings()]


def sqlite_path(url: str) -> Path | None:
    return Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:///") else None


def insert_new(connection: sa.Connection, table: sa.Table) -> sa.Insert:
    """An insert that skips rows which are already there."""
    if connection.dialect.name == "sqlite":
        return sqlite.insert(table).on_conflict_do_nothing()
    return postgresql.insert(table).on_conflict_do_nothing()
