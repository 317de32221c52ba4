"""Thermal endurance as ASTM E1877-15 computes it, with its rule-of-thumb deviations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.estimates import exp_or_none
from tgalife.kinetics.integral import LN_10, R, doyle_a


@dataclass(frozen=True)
class EnduranceInputs:
    energy_kj_per_mol: float
    energy_sd_kj_per_mol: float | None
    rate_k_per_min: float
    failure_temperature_k: float  # where the level is reached at that rate
    index_life_h: float
    reference_temperature_k: float | None = None
    reference_life_h: float | None = None


@dataclass(frozen=True)
class EndurancePoint:
    temperature_c: float
    life_h: float | None
    life_rsd: float | None


@dataclass(frozen=True)
class Endurance:
    thermal_index_k: float | None
    thermal_index_rsd: float | None
    life_h: float | None  # at the first service temperature
    life_rsd: float | None
    relative_thermal_index_k: float | None
    relative_thermal_index_rsd: float | None
    endurance_curve: tuple[EndurancePoint, ...]
    a: float
    inputs: EnduranceInputs


def thermal_endurance(
    inputs: EnduranceInputs, service_temperatures_c: Sequence[float]
) -> Endurance:
    """With no service temperature, the curve is a table about the thermal index."""
    energy_k = 1000 * inputs.energy_kj_per_mol / R
    a = doyle_a(energy_k / inputs.failure_temperature_k)
    intercept = math.log(energy_k / (60 * inputs.rate_k_per_min)) - LN_10 * a  # ln h at 1/T = 0

    def deviation(factor: float) -> float | None:
        sd = inputs.energy_sd_kj_per_mol
        return None if sd is None else factor * sd / inputs.energy_kj_per_mol

    def index_k(line_intercept: float) -> float | None:
        x = math.log(inputs.index_life_h) - line_intercept
        return energy_k / x if x > 0 else None

    def point(temperature_c: float) -> EndurancePoint:
        x = energy_k / (temperature_c + ZERO_CELSIUS_K)
        return EndurancePoint(temperature_c, exp_or_none(intercept + x), deviation(1 + 0.052 * x))

    index, relative = index_k(intercept), None
    if inputs.reference_life_h is not None and inputs.reference_temperature_k is not None:
        reference_x = energy_k / inputs.reference_temperature_k
        relative = index_k(math.log(inputs.reference_life_h) - reference_x)
    table_c = service_temperatures_c or _round_temperatures_c(index or inputs.failure_temperature_k)
    curve = tuple(point(temperature_c) for temperature_c in table_c)
    return Endurance(
        thermal_index_k=index,
        thermal_index_rsd=deviation(1.2) if index else None,
        life_h=curve[0].life_h if service_temperatures_c else None,
        life_rsd=curve[0].life_rsd if service_temperatures_c else None,
        relative_thermal_index_k=relative,
        relative_thermal_index_rsd=deviation(1.4) if relative else None,
        endurance_curve=curve,
        a=a,
        inputs=inputs,
    )


def _round_temperatures_c(about_k: float) -> list[float]:
    nearest_c = 10 * round((about_k - ZERO_CELSIUS_K) / 10)
    table_c = [float(nearest_c + offset) for offset in (-20, -10, 0, 10, 20, 40, 60)]
    return [value for value in table_c if value > -ZERO_CELSIUS_K]
