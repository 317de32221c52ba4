"""The runs at one level of loss, and the straight Arrhenius line through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tgalife.analysis.runs import Passage, Run, rates_and_temperatures
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.energy.ofw import OfwFit, fit_ofw
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.lifetime import LifeLine, fit_life_line
from tgalife.kinetics.life.reduced_time import Reached, life_line_from_holds
from tgalife.replicates import MIN_DISTINCT_RATES, count_temperatures, group_rates


@dataclass(frozen=True)
class AtLevel:
    level: float  # a share, 0 to 1
    passages: tuple[Passage, ...]  # of the runs that reach it

    @property
    def reached(self) -> list[Reached]:
        return [(passage.run.window, passage.time_s) for passage in self.passages]

    def on_ramps(self) -> "AtLevel":
        """Without the runs that pass the level while they are not heated."""
        return AtLevel(self.level, tuple(p for p in self.passages if p.is_on_ramp))

    @cached_property
    def is_on_ramps(self) -> bool:
        return all(passage.is_on_ramp for passage in self.passages)

    @cached_property
    def distinct(self) -> int:
        """How many heating rates there are or, but for ramps, how many temperatures."""
        rates, temperatures_k = rates_and_temperatures(self.passages)
        if self.is_on_ramps:
            return len(group_rates(rates.tolist()))
        return count_temperatures(temperatures_k.tolist())

    @cached_property
    def ofw(self) -> OfwFit | None:
        if not self.is_on_ramps or self.distinct < MIN_DISTINCT_RATES:
            return None
        return fit_ofw(*rates_and_temperatures(self.passages))

    @cached_property
    def life_line(self) -> LifeLine | None:
        """None if the runs are too few, or give no positive activation energy."""
        if self.distinct < MIN_DISTINCT_RATES:
            return None
        if not self.is_on_ramps:
            return life_line_from_holds(self.reached)
        if self.ofw is None:
            return None
        return fit_life_line(*rates_and_temperatures(self.passages), self.ofw.energy_kj_per_mol)

    @property
    def energy_kj_per_mol(self) -> float | None:
        if self.ofw:
            return self.ofw.energy_kj_per_mol
        return R * self.life_line.line.slope / 1000 if self.life_line else None


def at_levels(runs: Sequence[Run], levels: Sequence[float]) -> list[AtLevel]:
    by_level: list[list[Passage]] = [[] for _ in levels]
    for run in runs:
        found = cross(run.window, np.array(levels))
        rows = np.column_stack([found.time_s, found.temperature_k, found.rate_k_per_min]).tolist()
        for passages, (time_s, temperature_k, rate_k_per_min) in zip(by_level, rows, strict=True):
            if math.isfinite(time_s):
                passages.append(Passage(run, time_s, temperature_k, rate_k_per_min))
    return [AtLevel(level, tuple(own)) for level, own in zip(levels, by_level, strict=True)]
