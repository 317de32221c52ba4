"""IEC TS 60216-7-1: E gives the endurance line's slope, and one oven point its place."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.estimates import Estimate, exp_or_none
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.shifts import NORMAL_95

INDEX_LIFE_H = 20_000.0
_CLASSES = {90: "Y", 105: "A", 120: "E", 130: "B", 155: "F", 180: "H", 200: "N", 220: "R"}


@dataclass(frozen=True)
class OvenLine:
    energy_kj_per_mol: float
    energy_sd_kj_per_mol: float
    oven_k: float
    oven_life_h: float
    oven_life_sd_h: float
    student_t: float = NORMAL_95  # larger where E's deviation rests on a few runs


@dataclass(frozen=True)
class Indices:
    ti_a_c: Estimate
    rte_a_c: Estimate | None = None
    hic_a_k: Estimate | None = None
    reference_life_h: Estimate | None = None


_Formula = Callable[[Floats], float]  # of E/R and ln(oven life), for candidate and reference


def indices(
    candidate: OvenLine, reference: OvenLine | None, reference_index_k: float | None
) -> Indices | None:
    """None if the oven point is so far from the wanted life that no temperature gives it."""
    lines = (candidate, reference or candidate)
    values = np.array(
        [(1000 * m.energy_kj_per_mol / R, math.log(m.oven_life_h)) for m in lines]
    ).ravel()
    deviations = np.array(
        [(1000 * m.energy_sd_kj_per_mol / R, m.oven_life_sd_h / m.oven_life_h) for m in lines]
    ).ravel()
    factors = np.array([(m.student_t, NORMAL_95) for m in lines]).ravel()

    def estimate(formula: _Formula, shown: Callable[[float], float | None] = float) -> Estimate:
        """To first order, with the four inputs independent."""
        steps = np.diag(1e-4 * deviations)
        shifts = (
            np.array([formula(values + step) - formula(values - step) for step in steps]) / 2e-4
        )
        value, stderr, half = formula(values), math.hypot(*shifts), math.hypot(*(shifts * factors))
        middle, nudged = shown(value), shown(value + 1e-4 * stderr)
        spread = None if middle is None or nudged is None else abs(nudged - middle) / 1e-4
        return Estimate(middle, spread, shown(value - half), shown(value + half))

    def index_k(v: Floats, log_life_h: float) -> float:
        return float(1 / (1 / candidate.oven_k + (log_life_h - v[1]) / v[0]))

    def ti_k(v: Floats) -> float:
        return index_k(v, math.log(INDEX_LIFE_H))

    if ti_k(values) <= 0:
        return None
    ti_a_c = estimate(lambda v: ti_k(v) - ZERO_CELSIUS_K)
    if reference is None or reference_index_k is None:
        return Indices(ti_a_c)

    def log_reference_life(v: Floats) -> float:
        return float(v[3] + v[2] * (1 / reference_index_k - 1 / reference.oven_k))

    def rte_k(v: Floats) -> float:
        return index_k(v, log_reference_life(v))

    if rte_k(values) <= 0:
        return None
    return Indices(
        ti_a_c,
        estimate(lambda v: rte_k(v) - ZERO_CELSIUS_K),
        # The document prints "log 2", but only the natural logarithm halves the life.
        estimate(lambda v: float(rte_k(v) ** 2 / v[0] * math.log(2))),
        estimate(log_reference_life, exp_or_none),
    )


def thermal_class(index_c: float | None) -> str | None:
    """IEC 60085: a class reaches from its number up to the next. There is none below 90."""
    if index_c is None or index_c < min(_CLASSES):
        return None
    if index_c >= 250:
        return str(25 * int(index_c // 25))
    number = max(start for start in _CLASSES if start <= index_c)
    return f"{number} ({_CLASSES[number]})"
