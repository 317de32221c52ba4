"""All that a runner writes goes to a local spool first, and from there to the store.

So the sampling loop never waits for the database, a killed process keeps what it had received,
and a store that is locked or away only delays. Every entry can be applied twice without harm.
"""

import json
import logging
import os
import shutil
import threading
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import sqlalchemy as sa

from tgalife.storage.campaigns import Row
from tgalife.storage.samples import insert_samples
from tgalife.storage.store import Store, StoreUnavailable, insert_new
from tgalife.storage.tables import metadata

log = logging.getLogger(__name__)

_BATCH_BYTES = 1_000_000
_PAUSE_S = 0.1
_RETRY_S = 0.5
_PATIENCE_S = 60.0


class Recorder:
    """Only the instrument's owner may open one. It starts by catching up on what was left."""

    def __init__(self, store: Store, folder: Path, instrument: str) -> None:
        self._store = store
        folder.mkdir(parents=True, exist_ok=True)
        # The store's own id, so that a spool never reaches another store at the same address.
        self.path = folder / f"{store.uid}-{quote(instrument, safe='')}.spool"
        self._file = self.path.open("a+b", buffering=0)
        self._lock = threading.Condition()
        self._size = self._file.seek(0, os.SEEK_END)
        self._shipped = 0
        self._unwritten = b"\n" if self._size else b""  # ends a line that a crash cut short
        self._closing = False
        self.store_error: str | None = None
        self.disk_error: str | None = None
        self._write(b"")
        self._thread = threading.Thread(target=self._ship, name="recorder", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.flush(timeout_s=15)
        with self._lock:
            self._closing = True
            self._lock.notify_all()
        self._thread.join(timeout=15)
        with self._lock:
            self._file.close()
        if self._size:
            log.warning("readings wait in %s, and reach the store at the next start", self.path)
        else:
            self.path.unlink(missing_ok=True)

    def add_samples(self, rows: Sequence[tuple[Any, ...]]) -> None:
        self._append("samples", None, rows)

    def insert(self, table: str, row: Row) -> None:
        """The row needs a unique key of its own."""
        self._append(table, None, row)

    def update(self, table: str, row_id: int, **values: object) -> None:
        self._append(table, row_id, values)

    def flush(self, timeout_s: float) -> bool:
        """Wait until the store holds everything; False if it does not in time."""
        with self._lock:
            return self._lock.wait_for(lambda: not (self._size or self._unwritten), timeout_s)

    def catch_up(self) -> None:
        """Like `flush`, for as long as the store takes entries or has only just stopped."""
        deadline_s = time.monotonic() + _PATIENCE_S
        while not self.flush(0.5):
            if self.store_error is None:
                deadline_s = time.monotonic() + _PATIENCE_S
            elif time.monotonic() > deadline_s:
                raise StoreUnavailable(
                    f"{self.store_error}. The readings are kept in {self.path}, and reach the "
                    "store at the next start."
                )

    def free_disk_mb(self) -> float:
        places = [self.path, *filter(None, [self._store.path])]
        return min(shutil.disk_usage(place.parent).free for place in places) / 1e6

    def _append(self, table: str, row_id: int | None, payload: object) -> None:
        line = json.dumps(
            [table, row_id, payload], separators=(",", ":"), default=datetime.isoformat
        )
        self._write(line.encode() + b"\n")

    def _write(self, data: bytes) -> None:
        with self._lock:
            self._unwritten += data
            try:
                while self._unwritten:
                    written = self._file.write(self._unwritten)
                    self._size += written
                    self._unwritten = self._unwritten[written:]
                self.disk_error = None
            except OSError as error:  # kept in memory, while the runner stops the furnace
                self.disk_error = str(error)
            self._lock.notify_all()

    def _ship(self) -> None:
        while (lines := self._next_batch()) is not None:
            try:
                self._apply(lines)
            except Exception as error:
                if self.store_error is None:
                    log.warning("%s; spooling to %s", error, self.path)
                self.store_error = str(error)
                self._survive_power_cut()
                self._pause(_RETRY_S)
                continue
            if self.store_error is not None:
                log.info("the store is back; catching up from the spool")
            self.store_error = None
            if self._mark_shipped(sum(map(len, lines))):
                self._pause(_PAUSE_S)  # lets a batch gather: each commit waits for the disk

    def _pause(self, seconds: float) -> None:
        with self._lock:
            self._lock.wait_for(lambda: self._closing, seconds)

    def _survive_power_cut(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except (OSError, ValueError) as error:
            self.disk_error = str(error)

    def _next_batch(self) -> list[bytes] | None:
        with self._lock:
            self._lock.wait_for(lambda: self._closing or self._size or self._unwritten)
            if self._closing:
                return None
            with self.path.open("rb") as file:
                file.seek(self._shipped)
                lines = file.readlines(_BATCH_BYTES)
            if self._unwritten and self._shipped + sum(map(len, lines)) == self._size:
                lines = (b"".join(lines) + self._unwritten).splitlines(keepends=True)
            return lines

    def _mark_shipped(self, size: int) -> bool:
        """True if nothing more is waiting in bulk."""
        with self._lock:
            self._shipped += size
            if self._shipped >= self._size and not self._file.closed:
                self._unwritten = self._unwritten[self._shipped - self._size :]
                self._file.truncate(0)
                self._size = self._shipped = 0
                self._lock.notify_all()
            return self._size - self._shipped < _BATCH_BYTES

    def _apply(self, lines: list[bytes]) -> None:
        try:
            with self._store.write() as connection:
                for line in filter(bytes.strip, lines):
                    _apply_entry(connection, *json.loads(line))
        except (ValueError, sa.exc.IntegrityError, sa.exc.DataError) as error:
            if len(lines) > 1:
                for line in lines:
                    self._apply([line])
                return
            # One entry that can never be stored must not hold up the rest.
            aside = self.path.with_suffix(".rejected")
            log.warning("set a spool entry aside in %s: %.200s", aside, error)
            with aside.open("ab") as file:
                file.writelines(lines)


def _apply_entry(connection: sa.Connection, name: str, row_id: int | None, payload: Any) -> None:
    table = metadata.tables[name]
    if name == "samples":
        insert_samples(connection, list(map(tuple, payload)))
    elif row_id is None:
        connection.execute(insert_new(connection, table).values(payload))
    else:
        connection.execute(sa.update(table).where(table.c.id == row_id).values(payload))
