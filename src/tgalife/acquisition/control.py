"""What passes between the sampling thread and everyone else, without either one waiting."""

import logging
import threading
import time
from dataclasses import dataclass
from datetime import datetime

from tgalife.acquisition.safety.latch import Latch
from tgalife.drivers.instrument import Reading
from tgalife.errors import TgalifeError
from tgalife.storage.campaigns import new_event
from tgalife.storage.contents import Heartbeat, Readout
from tgalife.storage.spool.recorder import Recorder
from tgalife.text import redact

log = logging.getLogger(__name__)


class Aborted(TgalifeError):
    """A person asked for the campaign to end."""


class Stopping(TgalifeError):
    """The service is shutting down; the campaign goes on at its next start."""


class Alarmed(TgalifeError):
    """The watch has raised the alarm, and made the rig safe, while a campaign waited."""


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

    def readout(self) -> Readout:
        return {
            "state": self.state,
            "campaign_id": self.campaign_id,
            "campaign": self.campaign,
            "run_id": self.run_id,
            "run": self.run,
            "run_number": self.run_number,
            "run_count": self.run_count,
            "activity": self.activity,
            "temperature_c": self.temperature_c,
            "mass_mg": self.mass_mg,
            "loss_percent": self.loss_percent,
            "time_left_s": self.time_left_s,
            "energy_kj_per_mol": self.energy_kj_per_mol,
            "read_at": self.read_at,
        }

    def heartbeat(self) -> Heartbeat:
        return {**self.readout(), "unsafe": self.unsafe, "stalls": ()}

    @staticmethod
    def from_heartbeat(heartbeat: Heartbeat | None) -> "Live":
        """Its owner may be of another version, with more keys or fewer."""
        live = Live()
        for key, value in (heartbeat or {}).items():
            if key in vars(live):
                setattr(live, key, value)
        return live


class Control:
    """Campaigns and runs go by `uid` here; the ids in `live` are only for show."""

    def __init__(self, instrument: str, recorder: Recorder, latch: Latch) -> None:
        self.instrument = instrument
        self.recorder = recorder
        self.latch = latch
        self.live = Live()
        self.campaign_uid: str | None = None
        self.run_uid: str | None = None
        self.checked_s = time.monotonic()
        # Requests name their campaign or run, so that a late one cannot hit the next.
        self.aborts: dict[str, str] = {}
        self.loaded_runs: set[str] = set()
        self.stop_reason: str | None = None
        self.stop_aborts = False  # rather than leave the campaign for the next start
        self.tare_asked = threading.Event()
        self.wake = threading.Event()

    def check(self) -> None:
        """Every loop of the sampling thread calls this, so it is also that thread's sign of life."""
        self.checked_s = time.monotonic()
        if self.campaign_uid:
            if alarm := self.latch.notes.alarm:
                raise Alarmed(alarm.message)
            if reason := self.aborts.get(self.campaign_uid):
                raise Aborted(reason)
            if self.stop_reason and self.stop_aborts:
                raise Aborted(self.stop_reason)
        if self.stop_reason:
            raise Stopping(self.stop_reason)

    def hold_queue(self, message: str) -> None:
        """Until an operator confirms, also across a restart."""
        self.latch.trip(redact(message), self.campaign_uid)

    def alarm(self, message: str) -> None:
        self.hold_queue(message)
        self.event("safety_trip", message)

    def event(self, kind: str, message: str, **data: object) -> None:
        log.info("%s: %s", self.instrument, message, extra={"kind": kind})
        self.record(kind, message, **data)

    def record(self, kind: str, message: str, **data: object) -> None:
        """An event that is not logged now."""
        event = new_event(kind, message, instrument=self.instrument, data=data or None)
        self.recorder.add_event(self.campaign_uid, self.run_uid, event)
