"""How far a life can be trusted, and why. Every kind of result has this part alike."""

from dataclasses import dataclass
from typing import Literal

from tgalife.analysis.results.calibration import Calibration

Measurement = Literal["sound", "doubtful", "unsound"]


@dataclass(frozen=True)
class Budget:
    """Each is the factor of the life's 95 % interval, were that source the only one."""

    scatter: float
    offset: float
    lag: float
    sample_mass: float
    baseline: float
    model: float


@dataclass(frozen=True)
class Action:
    name: str  # calibration, blank, half_mass_run, more_runs, colder_hold or larger_sample
    advice: str
    life_factor_at_best: float


@dataclass(frozen=True)
class Correction:
    name: str
    description: str
    life_factor: float | None  # the life with it, over that without; None if that has no life


@dataclass(frozen=True)
class Allowance:
    """The standard deviations behind the budget."""

    offset_sd_k: float
    lag_sd_s: float
    mass_effect_sd_k_per_mg: float
    energy_sd_percent: float  # beyond the evidence


@dataclass(frozen=True)
class MethodLife:
    method: str
    life_h: float | None


@dataclass(frozen=True, kw_only=True)
class Assurance:
    # Its factors are those of the life to this level at this temperature.
    level_percent: float
    temperature_c: float
    life_factor: float
    budget: Budget
    actions: tuple[Action, ...]  # whichever would narrow the interval most comes first
    corrections: tuple[Correction, ...]
    allowance: Allowance
    calibration: Calibration | None
    lives_by_method: tuple[MethodLife, ...]  # empty where one E fits
    measurement: Measurement
    measurement_findings: tuple[str, ...]  # the codes behind that judgement
    carries_down_to_c: float | None  # None if the life is too loose at every temperature
    measured_in: str | None  # the gas
    service_atmosphere: str
