"""One run of a study, and where it passes a level."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError
from tgalife.kinetics.curves.window import Window

USUAL_MASS_MG = 10.0  # where a file gives only per cent


@dataclass(frozen=True)
class Run:
    index: int  # among the curves that were given
    curve: Curve
    window: Window
    is_hold: bool

    @property
    def name(self) -> str:
        return name_of(self.index, self.curve)

    @property
    def mass_mg(self) -> float | None:
        return mass_mg_of(self.curve)

    @property
    def most_loss(self) -> float:
        return max(float(self.window.loss.max()), 0.0)

    def loss_at(self, temperatures_k: Floats) -> Floats:
        """When it is first so hot."""
        rising_k = np.maximum.accumulate(self.window.temperature_k)
        return np.interp(temperatures_k, rising_k, self.window.loss)


@dataclass(frozen=True)
class Passage:
    run: Run
    time_s: float
    temperature_k: float
    rate_k_per_min: float  # NaN outside a ramp

    @property
    def temperature_c(self) -> float:
        return self.temperature_k - ZERO_CELSIUS_K

    @property
    def is_on_ramp(self) -> bool:
        return math.isfinite(self.rate_k_per_min) and not self.run.is_hold


def rates_and_temperatures(passages: Sequence[Passage]) -> tuple[Floats, Floats]:
    """In K/min and in kelvin."""
    return (
        np.array([passage.rate_k_per_min for passage in passages]),
        np.array([passage.temperature_k for passage in passages]),
    )


def name_of(index: int, curve: Curve) -> str:
    return curve.source or f"curve {index + 1}"


def mass_mg_of(curve: Curve) -> float | None:
    if curve.info.mass_is_relative or curve.mass_mg[0] <= 0:
        return curve.info.sample_mass_mg
    return float(curve.mass_mg[0])


def curve_list(name: str, curves: Iterable[Curve]) -> list[Curve]:
    listed = list(curves) if np.iterable(curves) else None
    if listed is None or not all(isinstance(curve, Curve) for curve in listed):
        raise InputError(f"{name} must be a list of Curve; read each file with tgalife.read.")
    return listed


def kelvin(temperature_c: float | None) -> float | None:
    return None if temperature_c is None else temperature_c + ZERO_CELSIUS_K
