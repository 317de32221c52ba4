"""What passes between the sampling thread and everyone else, without either one waiting."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from tgalife.drivers.instrument import Reading
from tgalife.storage.campaigns import new_event
from tgalife.storage.recorder import Recorder
from tgalife.storage.store import Store, StoreUnavailable
from tgalife.text import redact

log = logging.getLogger(__name__)

T = TypeVar("T")


class Aborted(Exception):
    """A person asked for the campaign to end."""


class Stopping(Exception):
    """The service is shutting down; the campaign goes on at its next start."""


@dataclass
class Live:
    """The instrument now. The sampling thread writes it; others only read."""

    state: str = "idle"
    campaign_id: int | None = None
    campaign: str | None = None
    run_id: int | None = None
    run: str | None = None
    run_number: int | None = None
    run_count: int | None = None
    activity: str | None = None
    temperature_c: float | None = None
    mass_mg: float | None = None
    loss_percent: float | None = None
    time_left_s: float | None = None
    energy_kj_per_mol: dict[str, float | None] | None = None  # the running estimate
    read_at: str | None = None
    unsafe: str | None = None  # why the rig could not be made safe

    def show(self, reading: Reading, now: datetime) -> None:
        self.temperature_c, self.mass_mg = reading.temperature_c, reading.mass_mg
        self.read_at = now.isoformat()


class Control:
    def __init__(
        self, instrument: str, instrument_id: int, store: Store, recorder: Recorder
    ) -> None:
        self.instrument = instrument
        self.store = store
        self.recorder = recorder
        self._instrument_id = instrument_id
        self.live = Live()
        # Requests name their campaign or run, so that a late one cannot hit the next.
        self.aborts: dict[int, str] = {}
        self.loaded_run_ids: set[int] = set()
        self.stop_reason: str | None = None
        self.tare_asked = threading.Event()
        self.wake = threading.Event()

    def check(self) -> None:
        if reason := self.aborts.get(self.live.campaign_id or 0):
            raise Aborted(reason)
        if self.stop_reason:
            raise Stopping(self.stop_reason)

    def with_store(self, action: Callable[[Store], T]) -> T:
        """Waits until the store is there and up to date, so only for use between runs."""
        while True:
            try:
                if self.recorder.flush(1.0):
                    return action(self.store)
            except StoreUnavailable:
                time.sleep(1.0)
            self.check()

    def alarm(self, message: str) -> None:
        """Holds the instrument's queue until an operator confirms."""
        self.event("safety_trip", message)
        self.recorder.update("instruments", self._instrument_id, alarm=redact(message))

    def event(self, kind: str, message: str, **data: object) -> None:
        live = self.live
        log.info("%s: %s", self.instrument, message, extra={"kind": kind})
        self.recorder.insert(
            "events",
            new_event(
                kind,
                message,
                instrument=self.instrument,
                campaign_id=live.campaign_id,
                run_id=live.run_id,
                data=data or None,
            ),
        )
