"""The result of an analysis, and its JSON form."""

from dataclasses import dataclass
from typing import Any

from pydantic.json_schema import SkipJsonSchema
from typing_extensions import TypedDict  # before Python 3.12, pydantic refuses typing's

from tgalife.analysis.lifetimes import Lifetime
from tgalife.analysis.results.assurance import Action, Assurance
from tgalife.analysis.results.documents import SCHEMA, to_document
from tgalife.analysis.settings import Settings
from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.curves.peaks import Onsets
from tgalife.kinetics.diagnostics import Diagnostics
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.standards.e1877 import Endurance
from tgalife.version import VERSION


@dataclass(frozen=True)
class ConversionPoint:
    run_index: int
    level_percent: float
    temperature_c: float
    time_s: float
    heating_rate_k_per_min: float | None  # None but on a plain ramp


@dataclass(frozen=True)
class UsedWindow:
    from_c: float
    to_c: float
    from_given: bool  # otherwise it is the edge of the segment with the main loss
    to_given: bool


@dataclass(frozen=True)
class RunSummary:
    curve_index: int
    source: str
    heating_rate_k_per_min: float | None
    temperature_c: float  # at the level
    window: UsedWindow
    onsets: Onsets | None
    equivalent_hold_h: float | None = None  # at `temperature_c`, doing what the run did up to there


@dataclass(frozen=True)
class HoldTest:
    curve_index: int
    source: str
    temperature_c: float
    level_percent: float
    predicted_h: Estimate
    measured_h: float | None  # None: the hold ended first
    agrees: bool
    disagrees: bool  # with neither, the prediction is too loose to tell


@dataclass(frozen=True)
class LevelEnergy:
    level_percent: float
    activation_energy_kj_per_mol: Estimate | None


class ProfileTable(TypedDict):
    """E at each level by every method. A mapping, since the methods are chosen by name."""

    levels_percent: list[float]
    ofw: list[Estimate | None]
    kas: list[Estimate | None]
    starink: list[Estimate | None]
    friedman: list[Estimate | None]
    vyazovkin: list[Estimate | None]
    advanced_vyazovkin: list[Estimate | None]


@dataclass(frozen=True)
class LocalEnergy:
    """From one jump between two temperatures, or two cycles of a sine between them."""

    curve_index: int
    loss_percent: float
    from_c: float
    to_c: float
    energy_kj_per_mol: float | None
    stderr_kj_per_mol: float | None
    classic_kj_per_mol: float | None
    rejected: str | None


@dataclass(frozen=True)
class Stage:
    from_percent: float
    to_percent: float
    activation_energy_kj_per_mol: Estimate


@dataclass(frozen=True)
class WithinRun:
    values: tuple[LocalEnergy, ...]
    pooled_kj_per_mol: Estimate
    classic_kj_per_mol: float | None
    stages: tuple[Stage, ...]


@dataclass(frozen=True)
class NextRamp:
    rate_k_per_min: float
    from_c: float
    to_c: float
    stop_at_loss_percent: float | None
    count: int
    duration_h: float  # of each


@dataclass(frozen=True)
class NextHold:
    temperature_c: float
    duration_h: float
    level_percent: float


@dataclass(frozen=True)
class NextRuns:
    """The life's interval is the life multiplied and divided by a factor."""

    budget_h: float
    service_temperature_c: float
    life_factor_now: float
    life_factor_expected: float
    ramps: tuple[NextRamp, ...]
    hold: NextHold | None
    # The two factors above cover the scatter, and these the overall interval.
    overall_factor_now: float | None = None
    overall_factor_expected: float | None = None
    asks_for: tuple[Action, ...] = ()  # what would do more than the ramps


@dataclass(frozen=True)
class Result:
    activation_energy_kj_per_mol: Estimate
    method: str
    prefactor_per_s: float | None
    thermal_index_c: Estimate
    lifetimes: tuple[Lifetime, ...]
    astm_e1877: Endurance
    runs: tuple[RunSummary, ...]
    findings: tuple[Finding, ...]
    simulated: bool
    settings: Settings
    points: SkipJsonSchema[tuple[ConversionPoint, ...]] = ()  # stored in a table of their own
    energy_by_level: tuple[LevelEnergy, ...] = ()
    isoconversional: ProfileTable | None = None
    kissinger_kj_per_mol: Estimate | None = None
    diagnostics: Diagnostics | None = None
    holds: tuple[HoldTest, ...] = ()
    within_run: WithinRun | None = None
    next_runs: NextRuns | None = None
    # Results of version 0.1.0 lack these three, and every overall interval.
    assurance: Assurance | None = None
    best_method: str | None = None  # the best supported way to the life
    best_thermal_index_c: float | None = None

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        body = to_document(self)
        del body["points"]
        chosen = {key: body["settings"][key] for key in ("basis", "level_percent", "life_h")}
        return {"schema": SCHEMA, "version": VERSION, **chosen, "verdict": self.verdict, **body}
