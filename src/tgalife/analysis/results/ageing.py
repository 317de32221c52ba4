"""The result of `ageing`. Its fields are the keys of its JSON form."""

from dataclasses import dataclass
from typing import Any, Literal

from tgalife.analysis.results.documents import SCHEMA, to_document
from tgalife.findings import Finding
from tgalife.kinetics.estimates import Estimate
from tgalife.version import VERSION


@dataclass(frozen=True)
class OvenLife:
    temperature_c: float
    life_h: Estimate


@dataclass(frozen=True)
class ComparedLife:
    temperature_c: float
    life_h: float | None  # by the two slopes
    straight_life_h: float | None  # by the hot slope, carried straight on
    single_line_life_h: float | None
    shorter_percent: float  # the first than the second


@dataclass(frozen=True)
class TwoSlopes:
    high_temperature_kj_per_mol: Estimate
    low_temperature_kj_per_mol: Estimate
    single_line_kj_per_mol: Estimate
    crossover_c: Estimate
    used: bool
    lifetimes: tuple[ComparedLife, ...]


@dataclass(frozen=True)
class ShiftedOven:
    temperature_c: float
    shift_factor: Estimate
    interpolated_life_h: float | None


@dataclass(frozen=True)
class ShiftedReading:
    temperature_c: float
    shifted_time_h: float
    value: float


@dataclass(frozen=True)
class MasterPoint:
    shifted_time_h: float
    value: float


@dataclass(frozen=True)
class Superposition:
    property: str | None
    initial_value: float
    end_point: float
    reference_c: float
    shift_factors: tuple[ShiftedOven, ...]
    superposes: bool | None  # None with too few rows to test it
    p_value: float | None
    points: tuple[ShiftedReading, ...]
    master_curve: tuple[MasterPoint, ...]


@dataclass(frozen=True)
class Failures:
    failed: int
    running: int
    log_sd: float


@dataclass(frozen=True)
class OxygenOrder:
    order: Estimate | None  # None with one concentration at each temperature
    first_order: bool | None


@dataclass(frozen=True)
class TgaComparison:
    activation_energy_kj_per_mol: Estimate
    difference_kj_per_mol: float
    margin_kj_per_mol: float
    agrees: bool
    campaign: str | None
    simulated: bool


@dataclass(frozen=True)
class Oven:
    temperature_c: float
    shift_factor: Estimate
    life_h: Estimate | None  # None: the table gives shift factors only


@dataclass(frozen=True)
class TableSummary:
    kind: str
    source: str
    joined: bool  # it is part of the line
    activation_energy_kj_per_mol: Estimate
    temperatures: tuple[Oven, ...]


@dataclass(frozen=True)
class AgedPoint:
    temperature_c: float
    time_h: float
    failed: bool | None  # None but in a table of failures
    kind: str


@dataclass(frozen=True)
class LinePoint:
    temperature_c: float
    life_h: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class TableFile:
    source: str
    sha256: str
    kind: str


@dataclass(frozen=True, kw_only=True)
class Ageing:
    schema: int = SCHEMA
    version: str = VERSION
    kind: Literal["ageing"] = "ageing"
    verdict: str
    activation_energy_kj_per_mol: Estimate
    life_is: str | None  # None: rates alone give no life
    lifetimes: tuple[OvenLife, ...]
    thermal_index_c: Estimate
    life_h: float
    evidence_down_to_c: float
    curvature_p_value: float | None
    two_slopes: TwoSlopes | None
    superposition: Superposition | None
    failures: Failures | None
    oxygen: OxygenOrder | None
    tga: TgaComparison | None
    tables: tuple[TableSummary, ...]
    points: tuple[AgedPoint, ...]
    line: tuple[LinePoint, ...]
    findings: tuple[Finding, ...]
    simulated: bool = False  # the tables never are; `tga` may be
    files: tuple[TableFile, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return dict(to_document(self))
