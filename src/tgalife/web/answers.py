"""The bodies that only routes send. With the service's documents, they make /openapi.json."""

from collections.abc import Mapping
from datetime import datetime

from typing_extensions import TypedDict

from tgalife.acquisition.programmes.planning import Preview
from tgalife.service.documents import LabStatus
from tgalife.storage.envelope import Thinned
from tgalife.storage.rows import CampaignRow, EventRow, ListedRun


class Problem(TypedDict):
    """A sentence that names the cause and the remedy."""

    detail: str


class StatusWithoutStore(Problem, LabStatus):
    """What is known while the store is away."""


class Health(TypedDict):
    healthy: bool
    problems: list[str]


class RunCurve(Thinned):
    simulated: bool
    mass_is_relative: bool


class Confirmed(TypedDict):
    message: str


class CheckedCampaign(Preview):
    start_at: datetime | None


class CampaignJob(TypedDict):
    id: int
    state: str
    error: str | None
    settings: Mapping[str, object]


class WholeCampaign(CampaignRow):
    runs: list[ListedRun]
    events: list[EventRow]
    jobs: list[CampaignJob]


class Aborting(TypedDict):
    id: int
    state: str
    warning: str | None
