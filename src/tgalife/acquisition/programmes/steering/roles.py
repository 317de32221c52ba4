"""A navigator steers between runs, and a helm within one. Each sees readings, and no instrument."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from typing_extensions import TypedDict

from tgalife.acquisition.programmes.steering.trace import Trace
from tgalife.acquisition.programmes.steps import Hold, Ramp, RunPlan
from tgalife.clock import Clock
from tgalife.config.campaign import Analysis
from tgalife.config.instruments import Limits
from tgalife.kinetics.estimates import Estimate
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.store import Store


@dataclass(frozen=True)
class Night:
    """What a navigator starts from."""

    analysis: Analysis
    limits: Limits
    clock: Clock
    runs: list[RunRow]  # some have ended, if this is a restart


class Prediction(TypedDict):
    """What a hold is to test. It is stored before the hold starts."""

    temperature_c: float
    level_percent: float
    predicted_h: dict[str, float | None]


@dataclass(frozen=True)
class Choice:
    """With no plans, the campaign is over. Only a vendor's queue is given several at once."""

    reason: str
    plans: tuple[RunPlan, ...] = ()
    prediction: Prediction | None = None

    @property
    def message(self) -> str:
        return self.reason if self.plans else f"stop: {self.reason}"


class Navigator(Protocol):
    def choose(self, store: Store, campaign: CampaignRow, rows: list[RunRow]) -> Choice:
        """Asked whenever no run is open; and again, if the store fails meanwhile."""


@dataclass(frozen=True)
class Watchers:
    """A helm's view of the run, and its voice."""

    trace: Trace
    decide: Callable[..., None]  # records a decision: a message, and keywords for its data
    publish: Callable[[Estimate], None]  # shows the running estimate of E


@dataclass(frozen=True)
class Leg:
    step: Ramp | Hold
    until: Callable[[], bool] = lambda: False


class Helm(Protocol):
    """It runs on the thread that watches the furnace, so it must never wait."""

    reason: str  # why it has stopped

    def legs(self) -> Iterator[Leg]: ...
