"""What each kind of entry does to the store."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.store import Connection, fetch, insert_new
from tgalife.storage.tables import campaigns, events, jobs, runs
from tgalife.storage.values import SpooledEvent

# What an operator asks for goes straight to the store, and may be newer than an entry.
_OPERATORS = ("loaded", "vouched_at", "abort_reason")


class Filer:
    """Row ids are remembered, so use a new one once a transaction fails or the store goes back."""

    def __init__(self) -> None:
        self._ids: dict[str, int] = {}
        self.events: list[SpooledEvent] = []

    def file(self, connection: Connection, bodies: list[bytes]) -> list[tuple[Any, ...]]:
        """Returns the readings, to be inserted with others'. Leaves the events in `events`."""
        readings: list[tuple[Any, ...]] = []
        self.events = []
        for body in bodies:
            match json.loads(body):
                case ["samples", uid, rows]:
                    run_id = self._id(connection, runs, uid)
                    readings += [(run_id, *row) for row in rows]
                case ["run", uid, values]:
                    self._update(connection, runs, uid, values)
                case ["campaign", uid, values]:
                    self._update(connection, campaigns, uid, values)
                case ["event", uid, event]:
                    self._add_event(connection, uid, event)
                case ["job", uid, job]:
                    job["campaign_id"] = self._id(connection, campaigns, uid)
                    connection.execute(insert_new(connection, jobs).values(job))
                case ["plan", _, plan]:
                    self._take_plan(connection, plan["campaign"], plan["runs"], plan["at"])
                case _:
                    raise ValueError("an unknown kind of entry")
        return readings

    def _find(self, connection: Connection, table: sa.Table, uid: str | None) -> int | None:
        if uid is None:
            return None
        if uid not in self._ids:
            found = connection.scalar(sa.select(table.c.id).where(table.c.uid == uid))
            if found is None:
                return None
            self._ids[uid] = found
        return self._ids[uid]

    def _id(self, connection: Connection, table: sa.Table, uid: str) -> int:
        if (found := self._find(connection, table, uid)) is None:
            raise LookupError(f"{uid} is not among the store's {table.name}")
        return found

    def _update(
        self, connection: Connection, table: sa.Table, uid: str, values: dict[str, object]
    ) -> None:
        row_id = self._id(connection, table, uid)
        connection.execute(sa.update(table).where(table.c.id == row_id).values(values))

    def _add_event(
        self, connection: Connection, campaign_uid: str | None, event: SpooledEvent
    ) -> None:
        event["campaign_id"] = self._find(connection, campaigns, campaign_uid)
        event["run_id"] = self._find(connection, runs, event.pop("run_uid"))
        connection.execute(insert_new(connection, events).values(event))
        self.events.append(event)

    def _take_plan(
        self, connection: Connection, campaign: CampaignRow, rows: list[RunRow], at: str
    ) -> None:
        """The campaign as its runner found it, which a store that went back lacks or has outdated."""
        query = sa.select(campaigns.c.ended_at).where(campaigns.c.uid == campaign["uid"])
        ended_at = next((row["ended_at"] for row in fetch(connection, query)), None)
        is_news = ended_at is None or ended_at < datetime.fromisoformat(at)
        campaign_id = self._put(connection, campaigns, campaign["uid"], campaign, is_news)
        ids_now: dict[int | None, int] = {}
        for run in rows:
            links = {"campaign_id": campaign_id, "replaces_id": ids_now.get(run["replaces_id"])}
            ids_now[run["id"]] = self._put(connection, runs, run["uid"], {**run, **links}, is_news)

    def _put(
        self,
        connection: Connection,
        table: sa.Table,
        uid: str,
        row: Mapping[str, object],
        is_news: bool,
    ) -> int:
        values = {key: value for key, value in row.items() if key != "id" and key in table.c}
        if self._find(connection, table, uid) is None:
            connection.execute(sa.insert(table).values(values))
        elif is_news:
            ours = {key: value for key, value in values.items() if key not in _OPERATORS}
            self._update(connection, table, uid, ours)
        return self._id(connection, table, uid)
