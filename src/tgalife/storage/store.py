"""Opening a store, and its transactions."""

import re
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from tgalife.errors import InputError, TgalifeError
from tgalife.storage import tables

Connection = sa.Connection  # so that callers can hold a transaction without importing SQL

REVISION = "0003"
_BUSY_TIMEOUT_S = 10
_NETWORK_FILESYSTEMS = re.compile(r"nfs\d?|cifs|smb.*|fuse\.sshfs")


class StoreUnavailable(TgalifeError):
    """The store is locked, full or away. Trying again may help."""


class Store:
    def __init__(self, url: str) -> None:
        self.url = parse_url(url)
        self.path = sqlite_path(url)
        self.name = str(self.path or self.url.set(query={}))  # a URL prints without its password
        self._engine = (
            _sqlite_engine(self.url, self.path) if self.path else sa.create_engine(self.url)
        )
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
        with self.read() as connection, connection.execution_options(writes=True).begin():
            yield connection

    def rows(self, query: sa.Executable) -> list[dict[str, Any]]:
        with self.read() as connection:
            return fetch(connection, query)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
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
            found = self._revision(connection)
        if self.path:
            with self.read() as connection:  # not possible inside a transaction
                connection.connection.cursor().execute("PRAGMA journal_mode=WAL")
        if found == REVISION:
            return
        from alembic import command
        from alembic.config import Config

        config = Config()
        folder = str(Path(__file__).parent / "migrations")
        config.set_main_option("script_location", folder.replace("%", "%%"))
        with self.write() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def _revision(self, connection: sa.Connection) -> str | None:
        names = sa.inspect(connection).get_table_names()
        if names and tables.store_info.name not in names:
            raise InputError(
                f"{self.name} holds another program's tables. Name an empty database as `store`."
            )
        found = (
            connection.scalar(sa.text("SELECT version_num FROM alembic_version")) if names else None
        )
        if found and found > REVISION:
            raise InputError(
                f"{self.name} was written by a newer tgalife (format {found}; this one reads up "
                f"to {REVISION}). It was left untouched; upgrade tgalife."
            )
        return found and str(found)


def fetch(connection: Connection, query: sa.Executable) -> list[dict[str, Any]]:
    return [dict(row) for row in connection.execute(query).mappings()]


def parse_url(url: str) -> sa.URL:
    try:
        return sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError("`store` in the lab file is not a database URL; correct it.") from None


def sqlite_path(url: str) -> Path | None:
    return Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:///") else None


def insert_new(connection: sa.Connection, table: sa.Table) -> sa.Insert:
    """An insert that skips rows which are already there."""
    if connection.dialect.name == "sqlite":
        return sqlite.insert(table).on_conflict_do_nothing()
    return postgresql.insert(table).on_conflict_do_nothing()


def _sqlite_engine(url: sa.URL, path: Path) -> sa.Engine:
    if _on_network(path.resolve()):
        raise InputError(
            f"{path} is on a network share, where SQLite can lose data. Keep it on a local disk."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    engine = sa.create_engine(
        sa.URL.create(url.drivername, database=str(path)),
        connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
        max_overflow=-1,
    )

    @sa.event.listens_for(engine, "connect")
    def _configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA synchronous=FULL")
        connection.execute("PRAGMA foreign_keys=ON")
        connection.execute("PRAGMA journal_size_limit=16000000")

    @sa.event.listens_for(engine, "begin")
    def _begin(connection: sa.Connection) -> None:
        # A read that turns into a write does not wait for the lock, so writers take it at once.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _on_network(path: Path) -> bool:
    if sys.platform == "win32":  # resolving turns a mapped drive into its UNC name
        return path.drive.startswith("\\\\") and ":" not in path.drive
    table = Path("/proc/mounts")
    mounts = [line.split() for line in table.read_text().splitlines()] if table.exists() else []
    holders = [(len(point), kind) for _, point, kind, *_ in mounts if path.is_relative_to(point)]
    return bool(holders and _NETWORK_FILESYSTEMS.fullmatch(max(holders)[1]))
