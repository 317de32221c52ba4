"""Activation energy at one level by the iterated Ozawa/Flynn/Wall method (ASTM E1641)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.energy.rates import anchor_runs
from tgalife.kinetics.estimates import Estimate, exp_or_none, fit_line
from tgalife.kinetics.integral import LN_10, R, doyle_a, doyle_b

_FIRST_B = 0.457
_MAX_ITERATIONS = 200
_MIN_SPREAD_K = 1e-3  # closer than any thermometer resolves, so the slope would be rounding


@dataclass(frozen=True)
class OfwFit:
    energy_kj_per_mol: float
    stderr_kj_per_mol: float
    student_t: float
    anchor_rate_k_per_min: float
    anchor_temperature_k: float

    @property
    def estimate(self) -> Estimate:
        value, half = self.energy_kj_per_mol, self.student_t * self.stderr_kj_per_mol
        return Estimate(value, self.stderr_kj_per_mol, value - half, value + half)

    def prefactor_per_s(self, level: float) -> float | None:
        """A, if the reaction is of first order; `level` is a share, 0 to 1."""
        energy_k = 1000 * self.energy_kj_per_mol / R
        factor = -math.log1p(-level) * self.anchor_rate_k_per_min / 60 / energy_k
        return exp_or_none(math.log(factor) + LN_10 * doyle_a(energy_k / self.anchor_temperature_k))


def settle(improve: Callable[[float], float], energy: float) -> float | None:
    """Repeat until the energy stops changing; None if it does not settle above zero."""
    for _ in range(_MAX_ITERATIONS):
        if energy <= 0:
            break
        energy, last = improve(energy), energy
        if math.isclose(energy, last, rel_tol=1e-10):
            return energy
    return None


def fit_ofw(rates_k_per_min: Floats, temperatures_k: Floats) -> OfwFit | None:
    """None when the slope gives no positive energy. Needs three runs or more."""
    if np.ptp(temperatures_k) < _MIN_SPREAD_K:
        return None
    line = fit_line(1 / temperatures_k, np.log10(rates_k_per_min))
    anchor = anchor_runs(rates_k_per_min)
    anchor_k = float(temperatures_k[anchor].mean())
    # b·x never falls below 1/ln 10, so a flatter line than this fits no energy at all.
    if -line.slope * LN_10 <= anchor_k:
        return None
    energy_k = settle(lambda e: -line.slope / doyle_b(e / anchor_k), -line.slope / _FIRST_B)
    if energy_k is None:
        return None
    energy = R * energy_k / 1000
    return OfwFit(
        energy_kj_per_mol=energy,
        stderr_kj_per_mol=energy * line.slope_stderr / -line.slope,
        student_t=line.student_t,
        anchor_rate_k_per_min=float(rates_k_per_min[anchor].mean()),
        anchor_temperature_k=anchor_k,
    )
