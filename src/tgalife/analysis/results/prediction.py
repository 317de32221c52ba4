"""The result of a prediction, and its JSON form."""

from dataclasses import dataclass
from typing import Any

from tgalife.analysis.results.assurance import Assurance
from tgalife.analysis.results.documents import SCHEMA, to_document
from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.curves.window import Basis
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.life.holds import HoldLevel
from tgalife.version import VERSION


@dataclass(frozen=True)
class TimeToLevel:
    level_percent: float
    time_h: Estimate | None


@dataclass(frozen=True)
class LossAtTime:
    time_h: float
    loss_percent: Estimate


@dataclass(frozen=True)
class Service:
    name: str
    ends_h: float | None  # for a log that is not repeated
    times: tuple[TimeToLevel, ...]
    losses: tuple[LossAtTime, ...]
    curve: tuple[TimeToLevel, ...]


@dataclass(frozen=True)
class Hold:
    source: str
    levels: tuple[HoldLevel, ...]


@dataclass(frozen=True)
class Evidence:
    """The temperatures between which runs, and holds that agree, passed a level."""

    level_percent: float
    lowest_c: float
    highest_c: float


@dataclass(frozen=True)
class Prediction:
    basis: Basis
    predictions: tuple[Service, ...]
    holds: tuple[Hold, ...]
    evidence: tuple[Evidence, ...]
    most_loss_percent: float
    findings: tuple[Finding, ...]
    simulated: bool
    from_c: float | None = None  # the window, where it was given
    to_c: float | None = None
    assurance: Assurance | None = None

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema": SCHEMA, "version": VERSION, "verdict": self.verdict, **to_document(self)}
