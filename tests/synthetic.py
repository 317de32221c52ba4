"""Exact test curves. They integrate the rate equation numerically and share no formula with
the package, so that one mistake cannot confirm itself."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from tgalife.curve import Curve

GAS_CONSTANT = 8.314462618
RATES = (1, 2, 5, 10, 20)


@dataclass(frozen=True)
class Material:
    energy_kj_per_mol: float = 200
    prefactor_per_s: float = 1e13

    def rate_per_s(self, temperature_k):
        exponent = -1000 * self.energy_kj_per_mol / (GAS_CONSTANT * temperature_k)
        return self.prefactor_per_s * np.exp(exponent)

    def life_h(self, temperature_c, level_percent=5):
        return -np.log1p(-level_percent / 100) / self.rate_per_s(temperature_c + 273.15) / 3600

    def remaining(self, time_s, temperature_k):
        fine_s = np.linspace(time_s[0], time_s[-1], 40_001)
        rate = self.rate_per_s(np.interp(fine_s, time_s, temperature_k))
        return np.exp(-np.interp(time_s, fine_s, cumulative_trapezoid(rate, fine_s, initial=0)))


TYPICAL = Material()
PTFE = Material(346.21, 2.118e19)


def ramp(rate, material=TYPICAL, *, from_c=150, to_c=550, points=2000):
    """A first-order run of 10 mg without noise."""
    time_s = np.linspace(0, 60 * (to_c - from_c) / rate, points)
    temperature_k = from_c + 273.15 + rate * time_s / 60
    mass_mg = 10 * material.remaining(time_s, temperature_k)
    return Curve(time_s, temperature_k, mass_mg, f"{rate} K/min")


def campaign(material=TYPICAL, rates=RATES, **options):
    return [ramp(rate, material, **options) for rate in rates]


def changed(curve, keep=slice(None), *, info=None, **columns):
    """The curve with some columns replaced, then only the readings in `keep`."""
    names = ("time_s", "temperature_k", "mass_mg")
    values = (columns.get(name, getattr(curve, name))[keep] for name in names)
    return Curve(*values, curve.source, info)


def noisy(curve, random, mass_mg=0.001, temperature_k=0.02):
    return changed(
        curve,
        mass_mg=curve.mass_mg + random.normal(0, mass_mg, len(curve)),
        temperature_k=curve.temperature_k + random.normal(0, temperature_k, len(curve)),
    )


def scattered(curves, random, scatter_k=0.5):
    """With noise, and a thermocouple that is off by a different amount in each run."""
    offsets_k = random.normal(0, scatter_k, len(curves))
    return [
        noisy(changed(curve, temperature_k=curve.temperature_k + offset_k), random)
        for curve, offset_k in zip(curves, offsets_k, strict=True)
    ]
