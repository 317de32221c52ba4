"""The result of an analysis, and its JSON form."""

from dataclasses import asdict, dataclass
from typing import Any

from tgalife.analysis.settings import Settings
from tgalife.findings import Finding
from tgalife.kinetics.e1877 import Endurance
from tgalife.kinetics.estimates import Estimate
from tgalife.version import VERSION

SCHEMA = 1


@dataclass(frozen=True)
class ConversionPoint:
    run_index: int
    level_percent: float
    temperature_c: float
    time_s: float
    heating_rate_k_per_min: float


@dataclass(frozen=True)
class UsedWindow:
    from_c: float
    to_c: float
    from_given: bool  # otherwise it is the edge of the segment with the main loss
    to_given: bool


@dataclass(frozen=True)
class RunSummary:
    source: str
    heating_rate_k_per_min: float
    temperature_c: float  # at the level
    window: UsedWindow


@dataclass(frozen=True)
class Lifetime:
    temperature_c: float
    life_h: Estimate


@dataclass(frozen=True)
class LevelEnergy:
    level_percent: float
    activation_energy_kj_per_mol: Estimate | None


@dataclass(frozen=True)
class Result:
    activation_energy_kj_per_mol: Estimate
    method: str
    prefactor_per_s: float | None
    thermal_index_c: Estimate
    lifetimes: tuple[Lifetime, ...]
    energy_by_level: tuple[LevelEnergy, ...]
    astm_e1877: Endurance
    runs: tuple[RunSummary, ...]
    findings: tuple[Finding, ...]
    simulated: bool
    settings: Settings
    points: tuple[ConversionPoint, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        body = to_document(self)
        del body["points"]
        chosen = {key: body["settings"][key] for key in ("basis", "level_percent", "life_h")}
        return {"schema": SCHEMA, "version": VERSION, **chosen, **body}


def to_document(record: Result | Endurance) -> dict[str, Any]:
    """Dicts and lists only, so that it equals itself after a trip through JSON."""
    return asdict(
        record,
        dict_factory=lambda fields: {
            key: list(value) if isinstance(value, tuple) else value for key, value in fields
        },
    )
