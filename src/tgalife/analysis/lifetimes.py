"""The table of lives, each with how far the evidence reaches and what a lower E would mean."""

from collections.abc import Sequence
from dataclasses import dataclass

from tgalife.analysis.results.assurance import Budget
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.estimates import Estimate, exp_or_none
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.lifetime import LifeLine

LOWER_ENERGY_SHARE = 0.7  # as Sandia saw in a polyolefin, whose E fell from 135 to 98 kJ/mol


@dataclass(frozen=True)
class Lifetime:
    temperature_c: float
    life_h: Estimate
    evidence_down_to_c: float
    lower_energy_kj_per_mol: float
    life_if_energy_falls_h: float | None  # to the lower energy, below the evidence
    best_life_h: float | None = None  # by the result's `best_method`
    budget: Budget | None = None


def lifetimes(
    life_line: LifeLine,
    temperatures_c: Sequence[float],
    evidence_c: float,
    lower_energy: float | None,
) -> tuple[Lifetime, ...]:
    energy = R * life_line.line.slope / 1000
    lower = min(lower_energy or LOWER_ENERGY_SHARE * energy, energy)

    def life_at(temperature_c: float) -> Lifetime:
        at_k = temperature_c + ZERO_CELSIUS_K
        beyond = max(1 / at_k - 1 / (evidence_c + ZERO_CELSIUS_K), 0)
        log_h = life_line.line.at(1 / at_k) - 1000 * (energy - lower) / R * beyond
        return Lifetime(
            temperature_c, life_line.life_h(at_k), evidence_c, lower, exp_or_none(log_h)
        )

    return tuple(map(life_at, temperatures_c))
