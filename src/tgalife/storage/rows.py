"""Rows as the queries give them. A test holds each type against its table."""

from datetime import datetime

from typing_extensions import TypedDict

from tgalife.storage.contents import Definition, Heartbeat, JobSettings, RunInfo, StoredPlan


class CampaignRef(TypedDict):
    id: int
    instrument: str | None  # none for imported files


class Pans(TypedDict):
    first_pan: int | None  # both are none without an autosampler
    last_pan: int | None


class Vouching(TypedDict):
    created_at: datetime
    vouched_at: datetime | None


class Placed(CampaignRef, Pans):
    """Where a campaign's samples are."""


class CampaignBrief(CampaignRef, Vouching):
    uid: str
    name: str
    state: str
    start_at: datetime | None
    abort_reason: str | None


class CampaignRow(CampaignBrief, Pans):
    reason: str | None
    definition: Definition
    source_text: str | None
    started_at: datetime | None
    ended_at: datetime | None


class ListedCampaign(CampaignRef):
    name: str
    state: str
    reason: str | None
    created_at: datetime
    ended_at: datetime | None


class Neighbour(Pans, Vouching):
    """Another campaign on the same instrument."""

    state: str
    started_at: datetime | None
    lowest_pan: int | None


class RunBrief(TypedDict):
    id: int
    uid: str
    campaign_id: int
    pan: int | None


class _RunFacts(TypedDict):
    label: str
    state: str
    reason: str | None
    measured: bool
    initial_mass_mg: float | None
    identity: str | None
    simulated: bool
    started_at: datetime | None
    ended_at: datetime | None
    replaces_id: int | None


class RunWithoutPlan(RunBrief, _RunFacts):
    loaded: bool
    file_id: int | None
    info: RunInfo | None


class RunRow(RunWithoutPlan):
    plan: StoredPlan | None  # none for an imported file


class ListedRun(_RunFacts):
    id: int
    campaign_id: int
    pan: int | None
    campaign: str
    instrument: str | None
    samples: int


class PlannedRun(TypedDict):
    label: str
    pan: int | None
    plan: StoredPlan | None
    loaded: bool


class HandedRun(RunRow):
    """A run that a vendor's queue has, or may have."""

    stage: str
    at: datetime  # when it reached that stage


class EventRow(TypedDict):
    id: int
    at: datetime
    instrument: str | None
    campaign_id: int | None
    run_id: int | None
    kind: str
    message: str
    data: dict[str, object] | None


class JobRow(TypedDict):
    id: int
    uid: str
    campaign_id: int
    state: str
    settings: JobSettings
    attempts: int
    lease_until: datetime | None
    error: str | None
    created_at: datetime
    ended_at: datetime | None


class InstrumentBrief(TypedDict):
    id: int
    name: str
    host: str | None  # of its owner, if it has one
    heartbeat_at: datetime | None
    alarm: str | None
    alarm_uid: str | None
    tare_asked: bool


class InstrumentRow(InstrumentBrief):
    live: Heartbeat | None


class FileRow(TypedDict):
    id: int
    sha256: str
    name: str
    state: str
    reason: str | None
    sample_name: str | None
    seen_at: datetime
    run_id: int | None  # both are none unless it became a run
    campaign_id: int | None


class Original(TypedDict):
    name: str
    content: bytes | None
