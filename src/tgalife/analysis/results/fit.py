"""The result of a fit, and its JSON form."""

from dataclasses import dataclass
from typing import Any

from tgalife.analysis.results.assurance import Assurance
from tgalife.analysis.results.documents import SCHEMA, to_document
from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.models.inference import Reaction
from tgalife.version import VERSION


@dataclass(frozen=True)
class ModelLife:
    temperature_c: float
    life_h: Estimate | None  # None if the model never reaches the level


@dataclass(frozen=True)
class Model:
    name: str
    parameter_count: int
    delta_score: float  # each delta is from the first model's
    delta_bic: float
    rms_percent: float
    left_out_rms_percent: float
    contender: bool  # the best, or a close rival; only those have reactions and lives
    reactions: tuple[Reaction, ...]
    lifetimes: tuple[ModelLife, ...]


@dataclass(frozen=True)
class FittedRun:
    source: str
    temperature_offset_k: float
    time_s: tuple[float, ...]
    temperature_c: tuple[float, ...]
    measured_loss_percent: tuple[float, ...]
    fitted_loss_percent: tuple[float, ...]


@dataclass(frozen=True)
class FitResult:
    basis: str
    level_percent: float
    models: tuple[Model, ...]  # best first
    temperature_scatter_k: float
    lowest_evidence_c: float
    findings: tuple[Finding, ...]
    simulated: bool
    runs: tuple[FittedRun, ...]  # by the best model
    from_c: float | None = None  # the window, where it was given
    to_c: float | None = None
    assurance: Assurance | None = None

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema": SCHEMA, "version": VERSION, "verdict": self.verdict, **to_document(self)}
