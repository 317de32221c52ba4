"""One instrument's side of the shipping: where the store has got to, and what comes next."""

import logging
import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from tgalife.errands import Effort
from tgalife.storage import queue
from tgalife.storage.spool.backlog import Backlog, Spool
from tgalife.storage.spool.files import Entry, read_entries
from tgalife.storage.spool.filing import Filer
from tgalife.storage.spool.writer import store_marks
from tgalife.storage.store import Connection, Store
from tgalife.storage.tables import spools

log = logging.getLogger(__name__)

_BATCH_BYTES = 500_000
_BATCH_ENTRIES = 500


@dataclass(frozen=True)
class Batch:
    feed: "Feed"
    spool: Spool
    entries: list[Entry]
    last: int  # the store's count after it; entries that are damaged or gone count too


def stored_counts(connection: Connection, uids: Collection[str]) -> dict[str, int]:
    query = sa.select(spools.c.uid, spools.c.entries).where(spools.c.uid.in_(uids))
    return {row.uid: row.entries for row in connection.execute(query)}


def check_marks(connection: Connection, feeds: Collection["Feed"]) -> None:
    """Those whose store is not where they left it have to be located again."""
    marks = {feed: mark for feed in feeds if (mark := feed.backlog.mark())}
    counts = stored_counts(connection, [uid for uid, _ in marks.values()])
    for feed, (uid, entries) in marks.items():
        if counts.get(uid) != entries:
            feed.backlog.is_located = False


def _order(spool: Spool) -> float:
    return spool.name.order if spool.name else math.inf


class Feed:
    def __init__(self, backlog: Backlog, folder: Path, instrument: str) -> None:
        self.backlog = backlog
        self.instrument = instrument
        self.filer = Filer()
        self.effort = Effort(f"the disk does not answer for {folder}")
        self._folder = folder
        self._read_to: tuple[Spool | None, int, int] = (None, 0, 0)  # an entry, and its end
        self._others: list[Spool] = []  # not for this store, but perhaps for the next
        self._reported: set[Spool] = set()

    def locate(self, store: Store) -> None:
        backlog = self.backlog
        with backlog.changed:
            listed = [*self._others, *backlog.spools]
        with store.read() as connection:
            counts = stored_counts(connection, [spool.uid for spool in listed])
        others = [spool for spool in listed if not self._is_for(store, spool)]
        for spool in (s for s in others if not s.is_kept and s not in self._others):
            log.warning(
                "%s holds readings for another store, and is left for a lab file that names it",
                self._folder / str(spool.name),
                extra={"kind": "service_failed"},
            )
        went_back = any(
            counts.get(spool.uid, 0) < (spool.made if spool.is_kept else spool.stored)
            for spool in listed
            if spool not in others
        )
        if went_back:
            self._tell(
                store,
                "store_restored",
                "the store has been restored or replaced. This instrument's latest readings go "
                "into it again; what was submitted, aborted or imported since is not in it",
            )
        self.filer = Filer()
        with backlog.changed:
            every = sorted((*self._others, *backlog.spools), key=_order)
            backlog.spools[:] = [spool for spool in every if spool not in others]
            self._others = others
            for spool in listed:
                spool.note_stored(counts.get(spool.uid, 0))
            backlog.is_located = True
            backlog.changed.notify_all()

    def _is_for(self, store: Store, spool: Spool) -> bool:
        """Another store in the same place gets what is under way; the past week only if it is older.

        That tells a backup which is brought back from a store which is begun afresh.
        """
        if spool.name is None:
            return True
        address, uid = store_marks(store)
        is_older = store.created_at is None or store.created_at.timestamp() < spool.used_s
        is_owed = spool.name.address == address and (is_older or not spool.is_kept)
        return spool.name.store == uid or is_owed

    def next_batch(self) -> Batch | None:
        with self.backlog.changed:
            spool = next((s for s in self.backlog.spools if s.stored < s.made), None)
            if spool is None:
                return None
            if spool.stored >= spool.forgotten:
                entries = spool.remembered_after(spool.stored, _BATCH_ENTRIES)
                return Batch(self, spool, entries, entries[-1].number)
            forgotten = spool.forgotten
        return self._read(spool, forgotten)

    def _read(self, spool: Spool, forgotten: int) -> Batch | None:
        name, number, size = spool.name, spool.stored, 0
        offset = self._read_to[2] if self._read_to[:2] == (spool, number) else 0
        entries = []
        for entry, end in read_entries(self._folder / str(name), offset):
            if entry.number > number:
                entries.append(entry)
                number, size = entry.number, size + len(entry.body)
                self._read_to = (spool, number, end)
            if size > _BATCH_BYTES:
                return Batch(self, spool, entries, number)
        if spool.name != name:  # renamed meanwhile
            return None
        return Batch(self, spool, entries, max(number, forgotten))

    def note_stored(self, batch: Batch) -> None:
        with self.backlog.changed:
            batch.spool.note_stored(batch.last)
            batch.spool.forget()
            self.backlog.changed.notify_all()
        for event in self.filer.events:
            # Not before: "finished" must mean that the readings are in the store.
            if event["kind"] == "campaign_completed" and not batch.spool.is_kept:
                log.info("%s: %s", self.instrument, event["message"], extra={"kind": event["kind"]})

    def report_loss(self, store: Store, spool: Spool, cause: object) -> None:
        if spool not in self._reported:
            message = (
                f"part of the spool {spool.name} cannot be stored ({cause!s:.200}). The rest goes "
                "on; check its runs for gaps"
            )
            self._tell(store, "spool_damaged", message)
            self._reported.add(spool)

    def _tell(self, store: Store, kind: str, message: str) -> None:
        with store.write() as connection:
            queue.add_event(connection, kind, message, instrument=self.instrument)
        log.warning("%s: %s", self.instrument, message, extra={"kind": kind})
