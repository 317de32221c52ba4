"""Which ramps, and which hold, tell most about the life in the time that is left.

Pure functions of what has been measured. The life comes from a straight line through the runs, so
its variance follows from where they lie: 1/n + (distance to service)²/(their spread).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from tgalife.replicates import group_rates

DISTINCT_RATES = 4
HOLD_LEVELS = (0.002, 0.005, 0.01, 0.025)
LEAD_E_FOLDS = 3.9  # a ramp that starts so far below the level misses 2 % of it
STOP_LEVELS = 1.5
_UNSURE_E_FOLDS = 1.5  # more, while E rests on one run's shape
_LEAST_LEAD_E_FOLDS = 3.3
_TAIL_E_FOLDS = 0.6
_APART = 1.5  # rates nearer than this show no curvature
_RATES = tuple(
    base * 10.0**power
    for power in range(2, -3, -1)
    for base in (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.2, 1)
)
_DRIFT_SHARE = 0.02  # of the level, in the slowest ramp
_HOLD_DRIFTS, _HOLD_NOISES, _HOLD_SPARE = 25.0, 30.0, 1.5


@dataclass(frozen=True)
class Situation:
    rates_k_per_min: tuple[float, ...]  # of the runs so far...
    levels_k: tuple[float, ...]  # ...and where they reached the level
    energy_k: float  # E/R
    level: float
    service_k: float
    left_s: float
    pans: int
    overhead_s: Callable[[float, float], float]  # around a ramp from and to these temperatures
    lowest_k: float
    fastest_k_per_min: float
    drift_per_s: float  # of the balance, as a share of the sample

    def level_k(self, rate_k_per_min: float) -> float:
        """Where a ramp at that rate should reach the level: ln(β/T²) is straight in 1/T."""
        pairs = list(zip(self.rates_k_per_min, self.levels_k, strict=True))
        height = sum(math.log(rate / at_k**2) + self.energy_k / at_k for rate, at_k in pairs) / len(
            pairs
        )
        at_k = self.levels_k[0]
        for _ in range(4):
            at_k = self.energy_k / max(height - math.log(rate_k_per_min / at_k**2), 1)
        return at_k


@dataclass(frozen=True)
class PlannedRamp:
    rate_k_per_min: float
    from_k: float
    level_k: float
    to_k: float  # where it should be past the level
    duration_s: float  # overhead included


@dataclass(frozen=True)
class PlannedHold:
    at_k: float
    level: float


def width(levels_k: Sequence[float], service_k: float) -> float:
    """Half the 95 % interval of ln(life), in units of one run's scatter."""
    count = len(levels_k)
    mean = sum(1 / at_k for at_k in levels_k) / count
    spread = sum((1 / at_k - mean) ** 2 for at_k in levels_k)
    if count < 3 or spread < 1e-16:
        return math.inf
    return float(stdtrit(count - 2, 0.975)) * math.sqrt(
        1 / count + (1 / service_k - mean) ** 2 / spread
    )


def plan_ramps(now: Situation) -> tuple[PlannedRamp, ...]:
    """The set that leaves the narrowest interval, the one that does most for its time first.

    Choosing one run at a time would spend the night on quick ones, and never afford a slow one.
    """
    rates = (
        now.fastest_k_per_min,
        *(rate for rate in _RATES if rate < now.fastest_k_per_min / 1.15),
    )
    options = [ramp for rate in rates if (ramp := _ramp(now, rate))]

    def merit(ramps: Sequence[PlannedRamp]) -> tuple[int, float]:
        distinct = _count_apart([*now.rates_k_per_min, *(ramp.rate_k_per_min for ramp in ramps)])
        levels_k = [*now.levels_k, *(ramp.level_k for ramp in ramps)]
        return -min(distinct, DISTINCT_RATES), width(levels_k, now.service_k)

    best = min(_designs(now, options), key=merit, default=[])
    before = width(now.levels_k, now.service_k)

    def urgency(ramp: PlannedRamp) -> float:
        if math.isinf(before):  # too few runs to weigh one: a new rate, and quickly
            is_new = len(group_rates([*now.rates_k_per_min, ramp.rate_k_per_min])) > len(
                group_rates(now.rates_k_per_min)
            )
            return is_new / ramp.duration_s
        return (before - width([*now.levels_k, ramp.level_k], now.service_k)) / ramp.duration_s

    return tuple(sorted(best, key=urgency, reverse=True))


def _ramp(now: Situation, rate_k_per_min: float) -> PlannedRamp | None:
    level_k = now.level_k(rate_k_per_min)
    fold_k = level_k**2 / now.energy_k
    unsure = _UNSURE_E_FOLDS * (len(group_rates(now.rates_k_per_min)) < 2)
    from_k = max(level_k - (LEAD_E_FOLDS + unsure) * fold_k, now.lowest_k)
    to_k = level_k + (_TAIL_E_FOLDS + unsure) * fold_k
    ramp_s = 60 * (to_k - from_k) / rate_k_per_min
    if (
        level_k - from_k < _LEAST_LEAD_E_FOLDS * fold_k
        or now.drift_per_s * ramp_s > _DRIFT_SHARE * now.level
    ):
        return None
    return PlannedRamp(rate_k_per_min, from_k, level_k, to_k, ramp_s + now.overhead_s(from_k, to_k))


def _count_apart(rates: Sequence[float]) -> int:
    count, last = 0, 0.0
    for rate in sorted(rates):
        if rate >= 0.97 * _APART * last:
            count, last = count + 1, rate
    return count


def _designs(now: Situation, options: list[PlannedRamp]) -> Iterator[list[PlannedRamp]]:
    """A slope is best fixed from the ends: some slow runs, enough between, and the rest fast."""

    def fits(ramps: Sequence[PlannedRamp]) -> bool:
        return len(ramps) <= now.pans and sum(ramp.duration_s for ramp in ramps) <= now.left_s

    for slow in options:
        if not fits([slow]):
            continue
        core = [slow]
        for _ in range(DISTINCT_RATES):
            rates = [*now.rates_k_per_min, *(ramp.rate_k_per_min for ramp in core)]
            if _count_apart(rates) >= DISTINCT_RATES:
                break
            between = (ramp for ramp in options if ramp.rate_k_per_min >= min(rates))
            filler = max(
                between, key=lambda ramp: min(abs(math.log(ramp.rate_k_per_min / r)) for r in rates)
            )
            if fits([*core, filler]):
                core.append(filler)
        while fits(core):
            spare_s = now.left_s - sum(ramp.duration_s for ramp in core)
            yield core + [options[0]] * min(
                int(spare_s // options[0].duration_s), now.pans - len(core)
            )
            core = [*core, slow]


def plan_hold(now: Situation, duration_s: float, noise: float) -> PlannedHold:
    """The coldest hold whose loss can be told from drift, with time to see it come late."""
    least = max(_HOLD_DRIFTS * now.drift_per_s * duration_s / _HOLD_SPARE, _HOLD_NOISES * noise)
    level = min(next((rung for rung in HOLD_LEVELS if rung >= least), now.level), now.level)
    # A ramp to the level is as good as a hold there of about one e-fold's time.
    rate, at_k = np.exp(np.mean(np.log(now.rates_k_per_min))), float(np.mean(now.levels_k))
    there_s = 60 * at_k**2 / now.energy_k / rate * level / now.level
    inverse_k = 1 / now.level_k(rate) + math.log(duration_s / _HOLD_SPARE / there_s) / now.energy_k
    return PlannedHold(1 / inverse_k, level)
