"""Which ramps, and which hold, tell most about the life in the time that is left.

Pure functions of what has been measured. The life comes from a straight line through the runs, so
its variance follows from where they lie: 1/n + (distance to service)²/(their spread).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from tgalife.kinetics.estimates import student_t
from tgalife.replicates import group_rates

DISTINCT_RATES = 4
HOLD_LEVELS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2)
LEAD_E_FOLDS = 3.9  # a ramp that starts so far below the level misses 2 % of it
_STOP_LEVELS = 1.5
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
class Evidence:
    rates_k_per_min: tuple[float, ...]  # of the runs so far...
    levels_k: tuple[float, ...]  # ...and where they reached the level
    energy_k: float  # E/R
    level: float
    drift_per_s: float  # of the balance, as a share of the sample
    noise: float
    loses_early: bool  # then a late start would miss loss that the other runs count

    @cached_property
    def _height(self) -> float:
        pairs = zip(self.rates_k_per_min, self.levels_k, strict=True)
        heights = [math.log(rate / at_k**2) + self.energy_k / at_k for rate, at_k in pairs]
        return sum(heights) / len(heights)

    def level_k(self, rate_k_per_min: float) -> float:
        """Where a ramp at that rate should reach the level: ln(β/T²) is straight in 1/T."""
        at_k = self.levels_k[0]
        for _ in range(4):
            at_k = self.energy_k / max(self._height - math.log(rate_k_per_min / at_k**2), 1)
        return at_k


@dataclass(frozen=True)
class PlannedRamp:
    rate_k_per_min: float
    from_k: float
    level_k: float
    to_k: float  # where it should be past the level
    duration_s: float  # overhead included


@dataclass(frozen=True)
class Situation:
    seen: Evidence
    service_k: float
    left_s: float
    pans: int
    overhead_s: Callable[[float, float], float]  # around a ramp from and to these temperatures
    lowest_k: float
    fastest_k_per_min: float
    must_reach_k: float = 0


def stop_percent(level: float) -> float:
    return min(100 * _STOP_LEVELS * level, 50 + 50 * level)


def rates_with(seen: Evidence, ramps: Sequence[PlannedRamp]) -> int:
    """How many rates will be far enough apart, up to the number that is wanted."""
    count, last = 0, 0.0
    for rate in sorted({*seen.rates_k_per_min, *[ramp.rate_k_per_min for ramp in ramps]}):
        if rate >= 0.97 * _APART * last:
            count, last = count + 1, rate
    return min(count, DISTINCT_RATES)


def width(levels_k: Sequence[float], service_k: float) -> float:
    """Half the 95 % interval of ln(life), in units of one run's scatter."""
    count, inverse = len(levels_k), [1 / at_k for at_k in levels_k]
    mean = sum(inverse) / count
    spread = math.dist(inverse, [mean] * count) ** 2
    if count < 3 or spread < 1e-16:
        return math.inf
    return student_t(count - 2) * math.sqrt(1 / count + (1 / service_k - mean) ** 2 / spread)


def plan_ramps(now: Situation) -> tuple[PlannedRamp, ...]:
    """The set that leaves the narrowest interval, in the order in which to run it:
    missing rates first, and then whichever does most for its time.

    Choosing one run at a time would spend the night on quick ones, and never afford a slow one.
    """
    rates = (
        now.fastest_k_per_min,
        *(rate for rate in _RATES if rate < now.fastest_k_per_min / 1.15),
    )
    options = [ramp for rate in rates if (ramp := _ramp(now, rate))]

    def width_with(ramps: Sequence[PlannedRamp]) -> float:
        return width([*now.seen.levels_k, *[ramp.level_k for ramp in ramps]], now.service_k)

    def urgency(ramp: PlannedRamp) -> tuple[int, float]:
        before = width_with([])
        gain = 1 if math.isinf(before) else before - width_with([ramp])
        return rates_with(now.seen, [ramp]), gain / ramp.duration_s

    best = min(
        _designs(now, options),
        key=lambda ramps: (-rates_with(now.seen, ramps), width_with(ramps)),
        default=[],
    )
    return tuple(sorted(best, key=urgency, reverse=True))


def _ramp(now: Situation, rate_k_per_min: float) -> PlannedRamp | None:
    seen = now.seen
    level_k = seen.level_k(rate_k_per_min)
    fold_k = level_k**2 / seen.energy_k
    unsure = _UNSURE_E_FOLDS if len(group_rates(seen.rates_k_per_min)) < 2 else 0
    lead_k = math.inf if seen.loses_early else (LEAD_E_FOLDS + unsure) * fold_k
    from_k = max(level_k - lead_k, now.lowest_k)
    to_k = max(level_k + (_TAIL_E_FOLDS + unsure) * fold_k, now.must_reach_k)
    ramp_s = 60 * (to_k - from_k) / rate_k_per_min
    # An early loss makes one run's E far too low, which is no reason to give the night up.
    least_lead_k = 0 if unsure else _LEAST_LEAD_E_FOLDS * fold_k
    if level_k - from_k <= least_lead_k or seen.drift_per_s * ramp_s > _DRIFT_SHARE * seen.level:
        return None
    return PlannedRamp(rate_k_per_min, from_k, level_k, to_k, ramp_s + now.overhead_s(from_k, to_k))


def _designs(now: Situation, options: list[PlannedRamp]) -> Iterator[list[PlannedRamp]]:
    """A slope is best fixed from the ends: some slow runs, enough between, and the rest fast."""

    def fits(ramps: Sequence[PlannedRamp]) -> bool:
        return len(ramps) <= now.pans and sum(ramp.duration_s for ramp in ramps) <= now.left_s

    for slow in options:
        if not fits([slow]):
            continue
        core = [slow]
        for _ in range(DISTINCT_RATES):
            if rates_with(now.seen, core) == DISTINCT_RATES:
                break
            rates = [*now.seen.rates_k_per_min, *(ramp.rate_k_per_min for ramp in core)]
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


def plan_hold(seen: Evidence, duration_s: float) -> tuple[float, float]:
    """The least loss that can be told from drift, and the hours to aim at, so that it may come late."""
    aim_s = duration_s / _HOLD_SPARE
    least = max(_HOLD_DRIFTS * seen.drift_per_s * aim_s, _HOLD_NOISES * seen.noise)
    level = next((rung for rung in HOLD_LEVELS if rung >= least), seen.level)
    return min(level, seen.level), aim_s / 3600
