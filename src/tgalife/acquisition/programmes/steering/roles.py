"""A navigator steers between runs, and a helm within one. Each sees readings, and no instrument."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from tgalife.acquisition.programmes.steering.trace import Trace
from tgalife.acquisition.programmes.steps import Hold, Ramp, RunPlan
from tgalife.clock import Clock
from tgalife.config.campaign import Analysis
from tgalife.config.instruments import Limits
from tgalife.kinetics.estimates import Estimate
from tgalife.storage.campaigns import Row
from tgalife.storage.store import Store


@dataclass(frozen=True)
class Night:
    """What a navigator starts from."""

    analysis: Analysis
    limits: Limits
    clock: Clock
    runs: list[Row]  # some have ended, if this is a restart


@dataclass(frozen=True)
class Choice:
    """With no plan, the campaign is over."""

    reason: str
    plan: RunPlan | None = None
    prediction: Row | None = None


class Navigator(Protocol):
    def choose(self, store: Store, campaign: Row, rows: list[Row]) -> Choice:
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
