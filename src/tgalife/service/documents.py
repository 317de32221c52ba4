"""What the service answers with. Commands print these as JSON, and the HTTP API sends them."""

from datetime import datetime

from typing_extensions import TypedDict

from tgalife.acquisition.programmes.planning import RunPreview
from tgalife.storage.contents import Readout
from tgalife.storage.rows import EventRow


class InstrumentStatus(Readout):
    name: str
    alarm: str | None
    host: str | None
    heartbeat_age_s: float | None


class QueueEntry(TypedDict):
    id: int
    name: str
    instrument: str | None
    state: str
    start_at: datetime | None
    first_pan: int | None
    last_pan: int | None
    runs_left: int
    needs_confirm: bool


class StallEntry(TypedDict):
    kind: str
    instrument: str | None
    message: str


class LabStatus(TypedDict):
    instruments: list[InstrumentStatus]
    queue: list[QueueEntry]
    problems: list[EventRow]
    stalls: list[StallEntry]


class TrayEntry(TypedDict):
    pan: int | None
    label: str
    is_blank: bool
    is_shared: bool  # with another campaign in the queue
    to_load: bool


class Resumed(QueueEntry):
    pans: list[TrayEntry]


class Extended(QueueEntry):
    runs: list[RunPreview]
    duration_h: float  # at most
    notes: list[str]
