"""Storing the spools of version 0.1.0, and what it set aside from them as `.rejected`.

Their entries name rows by id. A store that was restored since may have given those ids to other
campaigns, so an id counts only if its campaign is this instrument's and older than the file.
"""

import json
import logging
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from tgalife.storage import queue
from tgalife.storage.campaigns import insert_campaign, insert_run
from tgalife.storage.contents import Definition
from tgalife.storage.samples import insert_samples
from tgalife.storage.spool.files import quoted
from tgalife.storage.spool.shipper import UNSTORABLE
from tgalife.storage.store import Connection, Store, StoreUnavailable, fetch, insert_new
from tgalife.storage.tables import OPEN_STATES, State, Utc, campaigns, instruments, metadata, runs

log = logging.getLogger(__name__)

_BATCH_BYTES = 1_000_000
_FILE_TIME_LAG = timedelta(seconds=0.1)  # a file's time comes from a coarser clock


def store_released_spools(store: Store, folder: Path, instrument: str) -> None:
    """Every entry can be applied twice without harm, so this may be cut short."""
    for suffix in ("rejected", "spool"):
        path = folder / f"{store.uid}-{quoted(instrument)}.{suffix}"
        if path.exists():
            _Replay(store, path, instrument).run()


class _Replay:
    def __init__(self, store: Store, path: Path, instrument: str) -> None:
        self._store, self._path, self._instrument = store, path, instrument
        self._written_at = datetime.fromtimestamp(path.stat().st_mtime, UTC)
        self._damaged = self._strays = 0

    def run(self) -> None:
        with self._path.open("rb") as file:
            while lines := file.readlines(_BATCH_BYTES):
                self._apply([line for line in lines if line.endswith(b"\n") and line.strip()])
        aside = self._path.with_name(f"{self._path.name}.read")
        troubles = []
        if self._strays:
            troubles.append(
                "has readings of a campaign that is not in the store, which was restored; they "
                f"are kept as the campaign {self._stray_name!r}"
            )
        if self._damaged:
            troubles.append(f"has {self._damaged} damaged entries; check its runs for gaps")
        if not troubles:
            self._path.unlink()
            return
        message = f"the spool {aside.name} {', and '.join(troubles)}"
        with self._store.write() as connection:
            queue.add_event(connection, "spool_damaged", message, instrument=self._instrument)
        log.warning("%s: %s", self._instrument, message, extra={"kind": "spool_damaged"})
        self._path.replace(aside)

    @property
    def _stray_name(self) -> str:
        return f"recovered {self._instrument} {self._written_at:%Y-%m-%d %H:%M:%S}"

    def _apply(self, lines: list[bytes]) -> None:
        try:
            with self._store.write() as connection:
                self._run_ids: dict[int, int] = {}
                for line in lines:
                    self._apply_entry(connection, *json.loads(line))
        except StoreUnavailable:
            raise
        except (*UNSTORABLE, AttributeError):
            if len(lines) == 1:
                self._damaged += 1
                return
            self._apply(lines[: len(lines) // 2])
            self._apply(lines[len(lines) // 2 :])

    def _apply_entry(self, connection: Connection, name: str, row_id: int | None, row: Any) -> None:
        table = metadata.tables[name]
        if name == "samples":
            insert_samples(connection, [self._reading(connection, *values) for values in row])
            return
        row = {key: self._mended(table.c[key], value) for key, value in row.items()}
        if name == "instruments":
            connection.execute(
                sa.update(instruments).where(instruments.c.name == self._instrument).values(row)
            )
        elif row_id is not None:
            # What was set aside may be long out of date, and must not open an ended row again.
            state = self._state(connection, table, row_id)
            if state and (state in OPEN_STATES or row.get("state") not in OPEN_STATES):
                connection.execute(sa.update(table).where(table.c.id == row_id).values(row))
        elif self._state(connection, campaigns, row["campaign_id"]):
            if name == "events" and not self._state(connection, runs, row["run_id"]):
                row["run_id"] = None
            connection.execute(insert_new(connection, table).values(row))
        elif name == "events":
            unlinked = row | {"campaign_id": None, "run_id": None}
            connection.execute(insert_new(connection, table).values(unlinked))

    def _mended(self, column: sa.ColumnElement[Any], value: Any) -> Any:
        """A damaged time must not cost a run the record that it was heated."""
        if isinstance(column.type, Utc) and value is not None:
            try:
                return datetime.fromisoformat(value)
            except (ValueError, TypeError):
                self._damaged += 1
                return self._written_at
        return value

    def _state(self, connection: Connection, table: sa.Table, row_id: int | None) -> str | None:
        """None unless the id still means what it meant to the spool."""
        source = runs.join(campaigns) if table is runs else campaigns
        query = sa.select(table.c.state).select_from(source).where(table.c.id == row_id)
        state: str | None = connection.scalar(
            query.where(
                campaigns.c.instrument == self._instrument,
                campaigns.c.created_at <= self._written_at + _FILE_TIME_LAG,
            )
        )
        return state

    def _reading(self, connection: Connection, run_id: int, *values: Any) -> tuple[Any, ...]:
        if not all(value is None or isinstance(value, int | float) for value in values[:7]):
            raise ValueError("a reading that is no number")
        if run_id not in self._run_ids:
            is_known = self._state(connection, runs, run_id)
            self._run_ids[run_id] = run_id if is_known else self._stray_run(connection, run_id)
        return self._run_ids[run_id], *values

    def _stray_run(self, connection: Connection, old_id: int) -> int:
        """The spool does not say what the sample was, so these runs can only be exported."""
        self._strays += 1
        name, label = self._stray_name, f"run {old_id}"
        state, ended_at = State.INTERRUPTED, self._written_at
        reason = "its campaign is not in the restored store"
        campaign_id = connection.scalar(sa.select(campaigns.c.id).where(campaigns.c.name == name))
        if campaign_id is None:
            definition: Definition = {"material": {"name": "unknown"}, "analysis": {}}
            campaign_id = insert_campaign(
                connection,
                [],
                name=name,
                definition=definition,
                state=state,
                ended_at=ended_at,
                reason=reason,
            )
        query = sa.select(runs.c.id).where(runs.c.campaign_id == campaign_id, runs.c.label == label)
        for row in fetch(connection, query):
            return int(row["id"])
        return insert_run(
            connection, campaign_id, label=label, state=state, ended_at=ended_at, reason=reason
        )
