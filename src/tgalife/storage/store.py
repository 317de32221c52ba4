"""Opening a store, and its transactions."""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from tgalife.errors import InputError, TgalifeError
from tgalife.storage import tables
from tgalife.storage.engines import (
    BUSY_TIMEOUT_S,
    postgres_engine,
    prepare_sqlite_file,
    sqlite_engine,
)
from tgalife.storage.upgrade import REVISION, revision_of, upgrade

Connection = sa.Connection  # so that callers can hold a transaction without importing SQL

R = TypeVar("R")

_LOCK_KEY = 0x746761  # "tga"
_check: ContextVar[Callable[[Connection], None] | None] = ContextVar("check", default=None)


class StoreUnavailable(TgalifeError):
    """The store is locked, full or away. Trying again may help."""


class StoreDamaged(StoreUnavailable, InputError):
    """Trying again will help only once a person has put another store in its place."""


class StoreBehind(StoreUnavailable):
    """It was restored a moment ago, and has yet to be filled from the spools."""


@contextmanager
def checking_transactions(check: Callable[[Connection], None]) -> Iterator[None]:
    """Each transaction of this thread begins with `check`, so no restore can come between them."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def _checked(connection: Connection) -> Connection:
    if check := _check.get():
        check(connection)
    return connection


class Store:
    """It may be replaced while it is open, and is then opened anew; but it is created only once.

    A `lazy` one is not touched before its first use. Without `create`, it must be there already.
    """

    def __init__(self, url: str, create: bool = True, lazy: bool = False) -> None:
        self.path = sqlite_path(url)
        self._engine = sqlite_engine(self.path) if self.path else postgres_engine(url)
        self.name = str(self.path or self._engine.url.set(query={}))  # prints without its password
        self.uid = ""
        self.created_at: datetime | None = None
        self.openings = 0
        self._may_create = create
        self._is_open = False
        self._file: tuple[int, int] | None = None
        self._opening = threading.Lock()
        # SQLite's waiting writers poll, and one of many can starve; so this process's take turns.
        self._writer = threading.Lock() if self.path else None
        try:
            if not lazy:
                self.open()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    def open(self) -> None:
        if self._is_open and self._file == self._find_file():
            return
        with self._in_turn(self._opening):
            if self._is_open and self._file == self._find_file():
                return
            self._is_open = False
            if self.path:
                self._engine.dispose()  # its connections may lead to a file that is gone
                if not (self._may_create or self._find_file()):
                    raise self._gone()
                prepare_sqlite_file(self.path, self._may_create)
            self._migrate()
            self._is_open, self._may_create = True, False
            self.openings += 1

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        self.open()
        with self._connect() as connection:
            yield _checked(connection)

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        self.open()
        file = self._file
        with self._in_turn(self._writer), self._connect() as connection, _writing(connection):
            yield _checked(connection)
        if file != self._find_file():  # a deleted file takes writes as if nothing were wrong
            raise self._gone()

    def rows(self, query: sa.Executable) -> list[dict[str, Any]]:
        with self.read() as connection:
            return fetch(connection, query)

    def rows_as(self, row_type: Callable[..., R], query: sa.Executable) -> list[R]:
        with self.read() as connection:
            return fetch_as(row_type, connection, query)

    def _find_file(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat() if self.path else None
        except OSError:
            return None
        return status and (status.st_dev, status.st_ino)

    def _gone(self) -> StoreUnavailable:
        return StoreUnavailable(
            f"the store {self.name} has been deleted, emptied or replaced. Restore a backup, or "
            "start tgalife again to begin a new one"
        )

    def _unavailable(self, cause: object) -> StoreUnavailable:
        return StoreUnavailable(f"the store {self.name} is unavailable: {cause}")

    @contextmanager
    def _in_turn(self, lock: "threading.Lock | None") -> Iterator[None]:
        if lock and not lock.acquire(timeout=BUSY_TIMEOUT_S):
            raise self._unavailable("database is locked" if self.path else "it does not answer")
        try:
            yield
        finally:
            if lock:
                lock.release()

    @contextmanager
    def _connect(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sa.exc.IntegrityError, sa.exc.DataError):
            raise  # the statement's own fault
        except (sa.exc.DBAPIError, sqlite3.DatabaseError, sa.exc.TimeoutError) as error:
            cause = getattr(error, "orig", error)
            if isinstance(cause, sqlite3.ProgrammingError):
                raise
            self._is_open = False  # what comes back may be another store, or of another format
            words = " ".join(str(cause).split())
            if type(cause) is sqlite3.DatabaseError:
                raise StoreDamaged(
                    f"the store {self.name} cannot be read: {words}. Check `store` in the lab "
                    "file, or bring a backup back with `tgalife restore`"
                ) from error
            raise self._unavailable(words) from error

    def _migrate(self) -> None:
        with self._connect() as connection:
            self._file = self._find_file()
            found = revision_of(connection, self.name)
        if not (found or self._may_create):
            raise self._gone()
        if self.path:
            with self._connect() as connection:  # not possible inside a transaction
                connection.connection.cursor().execute("PRAGMA journal_mode=WAL")
        if found != REVISION:
            with self._connect() as connection, _writing(connection):
                take_turn(connection)
                upgrade(connection, self.name, self.path)
        with self._connect() as connection:
            self.uid, self.created_at = connection.execute(sa.select(tables.store_info)).one()


def _writing(connection: sa.Connection) -> sa.RootTransaction:
    return connection.execution_options(writes=True).begin()


def take_turn(connection: Connection) -> None:
    """Wait for others that asked the same, until the transaction ends. SQLite's writers always do."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK_KEY)))


def fetch(connection: Connection, query: sa.Executable) -> list[dict[str, Any]]:
    found = connection.execute(query)
    names = list(found.keys())
    return [dict(zip(names, row, strict=True)) for row in found.all()]


def fetch_as(row_type: Callable[..., R], connection: Connection, query: sa.Executable) -> list[R]:
    """Unchecked: the tests hold each query against its type."""
    return [row_type(**row) for row in fetch(connection, query)]


def placeholder(connection: Connection) -> str:
    """For a statement that goes straight to the driver."""
    return "?" if connection.dialect.name == "sqlite" else "%s"


def sqlite_path(url: str) -> Path | None:
    return Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:///") else None


def insert_new(connection: sa.Connection, table: sa.Table) -> sa.Insert:
    """An insert that skips rows which are already there."""
    if connection.dialect.name == "sqlite":
        return sqlite.insert(table).on_conflict_do_nothing()
    return postgresql.insert(table).on_conflict_do_nothing()
