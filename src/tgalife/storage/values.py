"""The columns that inserts and updates may set."""

from collections.abc import Mapping
from datetime import datetime
from typing import NotRequired

from typing_extensions import TypedDict

from tgalife.storage.contents import Definition, Heartbeat, RunInfo, StoredAnalysis, StoredPlan


class CampaignValues(TypedDict, total=False):
    name: str
    instrument: str | None
    state: str
    reason: str | None
    definition: Definition
    source_text: str | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    start_at: datetime | None
    first_pan: int | None
    last_pan: int | None
    abort_reason: str | None
    vouched_at: datetime | None


class RunValues(TypedDict, total=False):
    label: str
    state: str
    reason: str | None
    pan: int | None
    plan: StoredPlan | None
    measured: bool
    initial_mass_mg: float | None
    identity: str | None
    simulated: bool
    started_at: datetime | None
    ended_at: datetime | None
    loaded: bool
    replaces_id: int | None
    info: RunInfo | None


class NewRun(RunValues):
    campaign_id: int


class EventValues(TypedDict, total=False):
    uid: str
    at: datetime | str  # text, once it has been in a spool
    instrument: str | None
    campaign_id: int | None
    run_id: int | None
    data: Mapping[str, object] | None


class NewEvent(EventValues):
    kind: str
    message: str


class SpooledEvent(NewEvent):
    run_uid: NotRequired[str | None]  # until it is filed


class NewJob(TypedDict):
    uid: str
    campaign_id: int
    state: str
    settings: StoredAnalysis  # or all of `JobSettings`
    created_at: datetime


class JobValues(TypedDict, total=False):
    state: str
    lease_until: datetime | None
    error: str | None
    ended_at: datetime | None


class InstrumentValues(TypedDict, total=False):
    host: str | None
    heartbeat_at: datetime | None
    live: Heartbeat | None
    alarm: str | None
    tare_asked: bool


class FileValues(TypedDict, total=False):
    reason: str | None
    sample_name: str | None
    content: bytes | None
