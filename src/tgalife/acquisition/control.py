"""What passes between the sampling thread and everyone else, without either one waiting."""

import logging
import threading
from dataclasses import dataclass

from tgalife.storage.campaigns import new_event
from tgalife.storage.recorder import Recorder

log = logging.getLogger(__name__)


class Aborted(Exception):
    """A person asked for the campaign to end."""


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


class Control:
    def __init__(self, instrument: str, recorder: Recorder) -> None:
        self.instrument = instrument
        self.recorder = recorder
        self.live = Live()
        self.abort_reason: str | None = None
        self.confirmed = threading.Event()

    def check(self) -> None:
        if self.abort_reason is not None:
            raise Aborted(self.abort_reason)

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
