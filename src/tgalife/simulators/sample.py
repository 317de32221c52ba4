"""A sample that loses mass by its rate equations."""

import math
from collections.abc import Sequence

from tgalife.config.simulator import Reaction

_R_KJ_PER_MOL_K = 8.314462618e-3
_WATER = Reaction(energy_kj_per_mol=50, prefactor_per_s=5e4)  # gone in minutes at 110 °C


def _left_after(amount: float, order: float, exposure: float) -> float:
    """Solve dw/dθ = −wⁿ over one step, in closed form so that no rate is too fast for it."""
    if amount <= 1e-30:
        return 0.0
    if order == 1:
        return amount * math.exp(-exposure)
    base = math.pow(amount, 1 - order) - (1 - order) * exposure
    return math.pow(base, 1 / (1 - order)) if base > 0 else 0.0


def _exposure(reaction: Reaction, from_k: float, to_k: float, step_s: float) -> float:
    """∫k dt over a straight stretch of temperature, by Simpson's rule."""
    scale_k = -reaction.energy_kj_per_mol / _R_KJ_PER_MOL_K
    ends = math.exp(scale_k / from_k) + math.exp(scale_k / to_k)
    middle = math.exp(2 * scale_k / (from_k + to_k))
    return reaction.prefactor_per_s * step_s * (ends + 4 * middle) / 6


class Sample:
    """A reaction's share is the part of the dry mass that is gone if all takes that reaction."""

    def __init__(
        self,
        mass_mg: float,
        reactions: Sequence[Reaction],
        scheme: str = "independent",
        moisture_percent: float = 0,
    ) -> None:
        self._water_mg = mass_mg * moisture_percent / 100
        self._dry_mg = mass_mg - self._water_mg
        self._reactions = reactions
        self._scheme = scheme
        unstated = sum(reaction.share is None for reaction in reactions)
        rest = (1 - sum(reaction.share or 0 for reaction in reactions)) / max(unstated, 1)
        default = 1.0 if scheme == "competing" else rest
        self._shares = [default if r.share is None else r.share for r in reactions]
        self._amounts = [1.0] + [float(scheme == "independent")] * len(reactions)
        self.lost_share = 0.0

    @property
    def mass_mg(self) -> float:
        return self._dry_mg * (1 - self.lost_share) + self._water_mg

    def heat(self, from_k: float, to_k: float, step_s: float) -> None:
        if self._water_mg:
            self._water_mg = _left_after(self._water_mg, 1, _exposure(_WATER, from_k, to_k, step_s))
        for index, reaction in enumerate(self._reactions):
            pool = 0 if self._scheme == "competing" else index
            before = self._amounts[pool]
            after = _left_after(before, reaction.order, _exposure(reaction, from_k, to_k, step_s))
            self._amounts[pool] = after
            self.lost_share += self._shares[index] * (before - after)
            if self._scheme == "consecutive":
                self._amounts[index + 1] += before - after

    def spatter(self, mass_mg: float) -> None:
        """A bursting bubble throws some of the melt out of the pan."""
        if self.lost_share < 0.99:
            self._dry_mg -= min(mass_mg / (1 - self.lost_share), self._dry_mg / 100)
