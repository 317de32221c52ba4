"""Which ramps, and which hold, tell most about the life in the time that is left.

Pure functions of what has been measured. The life comes from a straight line through the runs, so
its errors follow from where they lie: scatter favours runs far apart, an unknown lag slow ones, and
drift quick ones.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from tgalife.kinetics.estimates import student_t
from tgalife.kinetics.life.shifts import half_width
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
_SLOWEST_FAST, _FAST_STEP = 0.04, 1.9  # of the fastest rate; and between those tried
_MOST_SLOW_RUNS, _SLOWEST_TRIED = 12, 7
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
class Doubts:
    """Standard deviations of the errors that depend on which ramps are run."""

    scatter_k: float
    lag_s: float
    lag_pivot_k_per_min: float  # the rate at which a calibration has made the lag harmless
    energy_share: float  # by which E may change below the evidence
    others: float  # in ln(life), and the same for any ramps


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
    doubts: Doubts
    service_k: float
    left_s: float
    pans: int
    overhead_s: Callable[[float, float], float]  # around a ramp from and to these temperatures
    lowest_k: float
    fastest_k_per_min: float
    must_reach_k: float = 0
    spare_e_folds: float = 0  # beyond the level, for a ramp that cannot go on until its loss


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


def overall_width(now: Situation, ramps: Sequence[PlannedRamp]) -> float:
    """Half the overall 95 % interval of ln(life), once these have been run too."""
    return _overall_widths(now, [ramps])[0]


@np.errstate(divide="ignore", invalid="ignore")
def _overall_widths(now: Situation, designs: Sequence[Sequence[PlannedRamp]]) -> list[float]:
    """All at once, as how often each design has each ramp: [design, ramp]."""
    seen, doubts = now.seen, now.doubts
    levels_k = {ramp.rate_k_per_min: ramp.level_k for ramps in designs for ramp in ramps}
    tallies = [Counter(ramp.rate_k_per_min for ramp in ramps) for ramps in designs]
    done = [1] * len(seen.levels_k)
    counts = np.array([done + [tally[rate] for rate in levels_k] for tally in tallies])
    rates = np.array([*seen.rates_k_per_min, *levels_k])
    inverse = 1 / np.array([*seen.levels_k, *levels_k.values()])
    runs = counts.sum(axis=1, keepdims=True)
    centre = counts @ inverse[:, None] / runs
    spread = (counts * (inverse - centre) ** 2).sum(axis=1, keepdims=True)
    # A ramp's equivalent hold is an e-fold colder than its level.
    beyond = 1 / now.service_k - centre - 1 / seen.energy_k
    weights, per_k = 1 / runs + beyond * (inverse - centre) / spread, seen.energy_k * inverse**2
    late_k = doubts.lag_s * (rates - doubts.lag_pivot_k_per_min) / 60
    drifts = seen.drift_per_s * 60 * LEAD_E_FOLDS / (per_k * rates) / seen.level
    below_evidence = np.maximum(1 / now.service_k - ((counts > 0) * inverse).max(axis=1), 0)
    scatters = doubts.scatter_k * np.sqrt((counts * weights**2) @ per_k**2)
    others = np.sqrt(
        ((counts * weights) @ (per_k * late_k)) ** 2
        + (counts * weights**2) @ drifts**2
        + (doubts.energy_share * seen.energy_k * below_evidence) ** 2
        + doubts.others**2
    )
    rows = np.column_stack([runs, spread, scatters, others]).tolist()
    return [
        half_width({"scatter": scatter, "others": other}, student_t(count - 2))
        if count >= 3 and apart > 1e-16
        else math.inf
        for count, apart, scatter, other in rows
    ]


def plan_ramps(now: Situation) -> tuple[PlannedRamp, ...]:
    """The set that leaves the narrowest overall interval, in the order in which to run it:
    missing rates first, and then whichever does most for its time.

    Choosing one run at a time would spend the night on quick ones, and never afford a slow one.
    """
    rates = (
        now.fastest_k_per_min,
        *(rate for rate in _RATES if rate < now.fastest_k_per_min / 1.15),
    )
    options = [ramp for rate in rates if (ramp := _ramp(now, rate))]

    width_with = partial(overall_width, now)

    def urgency(ramp: PlannedRamp) -> tuple[int, float]:
        before = width_with([])
        gain = 1 if math.isinf(before) else before - width_with([ramp])
        return rates_with(now.seen, [ramp]), gain / ramp.duration_s

    designs = list(_designs(now, options)) or [[]]
    ranks = zip(_overall_widths(now, designs), designs, strict=True)
    _, best = min(ranks, key=lambda pair: (-rates_with(now.seen, pair[1]), pair[0]))
    return tuple(sorted(best, key=cache(urgency), reverse=True))


def _ramp(now: Situation, rate_k_per_min: float) -> PlannedRamp | None:
    seen = now.seen
    level_k = seen.level_k(rate_k_per_min)
    fold_k = level_k**2 / seen.energy_k
    unsure = _UNSURE_E_FOLDS if len(group_rates(seen.rates_k_per_min)) < 2 else 0
    lead_k = math.inf if seen.loses_early else (LEAD_E_FOLDS + unsure) * fold_k
    from_k = max(level_k - lead_k, now.lowest_k)
    to_k = max(level_k + (_TAIL_E_FOLDS + unsure + now.spare_e_folds) * fold_k, now.must_reach_k)
    ramp_s = 60 * (to_k - from_k) / rate_k_per_min
    # An early loss makes one run's E far too low, which is no reason to give the night up.
    least_lead_k = 0 if unsure else _LEAST_LEAD_E_FOLDS * fold_k
    if level_k - from_k <= least_lead_k or seen.drift_per_s * ramp_s > _DRIFT_SHARE * seen.level:
        return None
    return PlannedRamp(rate_k_per_min, from_k, level_k, to_k, ramp_s + now.overhead_s(from_k, to_k))


def _designs(now: Situation, options: list[PlannedRamp]) -> Iterator[list[PlannedRamp]]:
    """A slope is best fixed from the ends: some slow runs, enough between, and the rest fast.

    How fast is tried too, since a lag that is not known grows with the rate.
    """
    fastest_k_per_min = math.inf
    for position, fast in enumerate(options):
        if fast.rate_k_per_min < _SLOWEST_FAST * options[0].rate_k_per_min:
            break
        if fast.rate_k_per_min <= fastest_k_per_min / _FAST_STEP:
            fastest_k_per_min = fast.rate_k_per_min
            yield from _designs_up_to(now, options[position:])


def _designs_up_to(now: Situation, options: list[PlannedRamp]) -> Iterator[list[PlannedRamp]]:
    """The first of the options is the fast one."""

    def fits(ramps: Sequence[PlannedRamp]) -> bool:
        return len(ramps) <= now.pans and sum(ramp.duration_s for ramp in ramps) <= now.left_s

    affordable = [ramp for ramp in options if fits([ramp])]
    # The slowest are all tried, and of the others every third.
    for slow in [*affordable[:-_SLOWEST_TRIED:3], *affordable[-_SLOWEST_TRIED:]]:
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
        for _ in range(_MOST_SLOW_RUNS):
            if not fits(core):
                break
            spare_s = now.left_s - sum(ramp.duration_s for ramp in core)
            count = min(int(spare_s // options[0].duration_s), now.pans - len(core))
            yield core + [options[0]] * count
            core = [*core, slow]


def plan_hold(seen: Evidence, duration_s: float) -> tuple[float, float]:
    """The least loss that can be told from drift, and the hours to aim at, so that it may come late."""
    aim_s = duration_s / _HOLD_SPARE
    least = max(_HOLD_DRIFTS * seen.drift_per_s * aim_s, _HOLD_NOISES * seen.noise)
    level = next((rung for rung in HOLD_LEVELS if rung >= least), seen.level)
    return min(level, seen.level), aim_s / 3600
