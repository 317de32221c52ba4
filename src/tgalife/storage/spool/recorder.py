"""What a runner writes down. Only the methods that are given a time, or say so, can wait."""

import errno
import json
import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import Any, Self, Unpack

from tgalife.clock import utc_now
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.spool.backlog import Backlog
from tgalife.storage.spool.feed import Feed, check_marks, stored_counts
from tgalife.storage.spool.shipper import Shipper
from tgalife.storage.spool.writer import Writer
from tgalife.storage.store import Connection, StoreBehind, checking_transactions
from tgalife.storage.values import CampaignValues, NewEvent, NewJob, RunValues, SpooledEvent

log = logging.getLogger(__name__)

PARTING_S = 3.0
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Recorder:
    """Only the instrument's owner may open one. It also takes on what earlier owners left."""

    def __init__(self, shipper: Shipper, folder: Path, instrument: str) -> None:
        self.folder = folder
        self._shipper = shipper
        self._backlog = Backlog()
        self._writer = Writer(self._backlog, folder, instrument, shipper.store)
        self._feed = Feed(self._backlog, folder, instrument)
        shipper.add(self._feed)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        is_stored = self.wait_until_stored(0 if self.store_trouble else PARTING_S)
        self._shipper.remove(self._feed)
        self._writer.close(PARTING_S)
        if not self._backlog.is_kept():
            log.error(
                "%s: its last readings or events are lost, as neither the store nor %s took them",
                *(self._feed.instrument, self.folder),
                extra={"kind": "service_failed"},
            )
        elif not is_stored and any(not spool.is_kept for spool in self._backlog.spools):
            log.warning("readings wait in %s, and reach the store at the next start", self.folder)

    def add_plan(self, campaign: CampaignRow, runs: Sequence[RunRow]) -> None:
        """First of all, and when runs are added: with it, any store can take what follows."""
        self._add("plan", campaign["uid"], {"campaign": campaign, "runs": runs, "at": utc_now()})

    def add_samples(self, run_uid: str, rows: Sequence[tuple[Any, ...]]) -> None:
        """Rows hold the table's columns after `run_id`."""
        self._add("samples", run_uid, rows)

    def add_event(self, campaign_uid: str | None, run_uid: str | None, event: NewEvent) -> None:
        spooled: SpooledEvent = {**event, "run_uid": run_uid}
        self._add("event", campaign_uid, spooled)

    def add_job(self, campaign_uid: str, job: NewJob) -> None:
        self._add("job", campaign_uid, job)

    def update_run(self, uid: str, **values: Unpack[RunValues]) -> None:
        self._add("run", uid, values)

    def update_campaign(self, uid: str, **values: Unpack[CampaignValues]) -> None:
        self._add("campaign", uid, values)

    def settle(self) -> None:
        """The store has no campaign of this instrument under way."""
        self._backlog.settle()

    def secure(self) -> Callable[[float], bool]:
        """Returns a wait until all entries so far would outlast a power cut."""
        with self._backlog.changed:
            counts = [(spool, spool.made) for spool in self._backlog.spools]
        self._writer.ask_for_sync()

        def is_secure() -> bool:
            return all(max(spool.synced, spool.stored) >= made for spool, made in counts)

        return lambda timeout_s: self._wait_for(is_secure, timeout_s)

    def wait_until_kept(self, timeout_s: float) -> bool:
        """On the disk or in the store."""
        if self._writer.effort.trouble:
            self._shipper.hurry()
        return self._wait_for(self._backlog.is_kept, timeout_s)

    def wait_until_stored(self, timeout_s: float) -> bool:
        if not self._backlog.is_stored():
            self._shipper.hurry()
        return self._wait_for(self._backlog.is_stored, timeout_s)

    def is_on_track(self) -> bool:
        """Asks the store whether it still has all that it took. If not, it is filled again."""
        with self._shipper.store.read() as connection:
            check_marks(connection, [self._feed])
        return self._backlog.is_located

    def staying_on_track(self) -> AbstractContextManager[None]:
        """In here, a transaction raises StoreBehind rather than see a store that has gone back."""
        return checking_transactions(self._refuse_store_behind)

    def _refuse_store_behind(self, connection: Connection) -> None:
        if mark := self._backlog.highest_mark():
            uid, entries = mark
            if stored_counts(connection, [uid]).get(uid, 0) < entries:
                raise StoreBehind("the store has just been restored; try again")

    @property
    def unkept_s(self) -> float:
        return self._backlog.unkept_s()

    @property
    def free_disk_mb(self) -> float:
        error = self._writer.effort.error
        is_full = isinstance(error, OSError) and error.errno in _NO_ROOM
        return 0.0 if is_full else self._writer.free_mb

    @property
    def disk_trouble(self) -> str | None:
        return self._writer.effort.trouble or self._feed.effort.trouble

    @property
    def store_trouble(self) -> str | None:
        return self._shipper.effort.trouble

    @property
    def store_error(self) -> BaseException | None:
        return self._shipper.effort.error

    def _wait_for(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        with self._backlog.changed:
            return self._backlog.changed.wait_for(condition, timeout_s)

    def _add(self, kind: str, uid: str | None, payload: object) -> None:
        text = json.dumps([kind, uid, payload], separators=(",", ":"), default=datetime.isoformat)
        self._backlog.add(text.encode())
