"""The overall interval: scatter, the instrument's errors, and every life that the data support."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tgalife.analysis.results.assurance import Allowance, Budget
from tgalife.analysis.uncertainty.rivals import Rival
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.estimates import Estimate, exp_capped, exp_or_none
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.shifts import NORMAL_95, Shifts, half_width

_COLDEST_K = 20.0
_SEARCHES = 12


@dataclass(frozen=True)
class Reckoning:
    """One life, in ln(hours)."""

    best: float
    deviations: dict[str, float]
    student_t: float
    supported: tuple[float, ...]  # by any method

    @property
    def limits(self) -> tuple[float, float]:
        """A rival is a model's error come true, so the allowance for one is not added to it."""
        whole = half_width(self.deviations, self.student_t)
        measured = half_width(self.deviations | {"model": 0.0}, self.student_t)
        lives = (self.best, *self.supported)
        return min(self.best - whole, min(lives) - measured), max(
            self.best + whole, max(lives) + measured
        )

    @property
    def factor(self) -> float:
        low, high = self.limits
        return exp_capped((high - low) / 2)

    @property
    def budget(self) -> Budget:
        halves = {source: NORMAL_95 * size for source, size in self.deviations.items()}
        halves["scatter"] = self.student_t * self.deviations["scatter"]
        lives = (self.best, *self.supported)
        halves["model"] = max(halves["model"], (max(lives) - min(lives)) / 2)
        return Budget(**{source: exp_capped(half) for source, half in halves.items()})

    def without(self, *sources: str) -> "Reckoning":
        supported = () if "model" in sources else self.supported
        deviations = self.deviations | dict.fromkeys(sources, 0.0)
        return replace(self, deviations=deviations, supported=supported)


@dataclass(frozen=True)
class Overall:
    """The errors of the runs at one level. Any method's estimate can be widened by them."""

    level: float
    shifts: Shifts
    allowance: Allowance
    energy_k: float
    evidence_c: tuple[float, float]
    life_line: LifeLine | None
    rivals: Sequence[Rival]
    untested: Shifts  # as they were before any hold moved the line
    heat_up_factor: Callable[[float], float]  # at a temperature in kelvin

    def of_line(self, at_k: float, leader: Rival | None = None) -> Reckoning:
        """The best supported life is the line's, as its holds have moved it, or the `leader`'s."""
        assert self.life_line
        line = self.life_line.line
        moved = self.shifts.correction(1 / at_k)
        on_line = line.at(1 / at_k) + moved
        # Lines and slices share the instrument's errors, and so what the holds show of them.
        others = [log_h + moved for log_h in self._rival_lives(at_k)]
        led = leader.log_hours(at_k) if leader else None
        deviations = self.shifts.deviations(1 / at_k)
        best = on_line if led is None else led + moved
        return Reckoning(best, deviations, line.student_t, (on_line, *others))

    def of_other(self, log_h: float, at_k: float, scatter: float, student_t: float) -> Reckoning:
        """Another method's life, which has a scatter of its own."""
        deviations = self.shifts.deviations(1 / at_k) | {"scatter": scatter}
        return Reckoning(log_h, deviations, student_t, tuple(self._rival_lives(at_k)))

    def of_time(self, time_h: Estimate | None, at_k: float) -> Reckoning:
        """Where the method gives no time, there is still a budget."""
        if time_h and time_h.value:
            return self.of_other(math.log(time_h.value), at_k, *_scatter_of(time_h))
        if self.life_line:
            return self.of_line(at_k)
        return Reckoning(0.0, self.shifts.deviations(1 / at_k), NORMAL_95, ())

    def time(self, time_h: Estimate, at_k: float) -> Estimate:
        if not time_h.value or not math.isfinite(at_k):
            return replace(time_h, overall_low=time_h.low, overall_high=time_h.high)
        return widened_time(time_h, self.of_time(time_h, at_k))

    def for_a_hold(self, is_same_instrument: bool) -> "Overall":
        """What the runs predict of a hold. An offset that the two share cancels."""
        kept = [
            one for one in self.untested.all if one.source != "offset" or not is_same_instrument
        ]
        return replace(self, shifts=Shifts(kept), rivals=())

    def energy(self, energy: Estimate) -> Estimate:
        return widened_energy(energy, self.energy_share)

    @property
    def energy_share(self) -> float:
        """The deviation of E from all but the scatter, as a share of it."""
        slopes = self.untested.slope_deviations() | {"scatter": 0.0}
        return math.hypot(*slopes.values()) / self.energy_k

    def index(
        self, index_c: Estimate, life_h: float, leader: Rival | None
    ) -> tuple[Estimate, float | None]:
        """With the best supported index. Its limits are where the life's own equal `life_h`."""
        if index_c.value is None:
            return index_c, None
        start_k = index_c.value + ZERO_CELSIUS_K

        def solved(log_h: Callable[[Reckoning], float]) -> float | None:
            return self._solve(
                lambda at_k: log_h(self.of_line(at_k, leader)) - math.log(life_h), start_k
            )

        low, high = solved(lambda life: life.limits[0]), solved(lambda life: life.limits[1])
        low = None if low is None or index_c.low is None else min(low, index_c.low)
        high = None if high is None or index_c.high is None else max(high, index_c.high)
        return replace(index_c, overall_low=low, overall_high=high), solved(lambda life: life.best)

    def _solve(self, excess: Callable[[float], float], at_k: float) -> float | None:
        """In °C, by secants in 1/T. None where colder no longer means longer."""
        inverse_k, slope = 1 / at_k, self.energy_k
        off = excess(at_k)
        for _ in range(_SEARCHES):
            if abs(off) < 1e-4:
                break
            step = -off / slope
            inverse_k += step
            if not 0 < inverse_k < 1 / _COLDEST_K:
                return None
            off, before = excess(1 / inverse_k), off
            if not (slope := (off - before) / step) > 0:
                return None
        return 1 / inverse_k - ZERO_CELSIUS_K

    def _rival_lives(self, at_k: float) -> list[float]:
        lives = (rival.log_hours(at_k) for rival in self.rivals)
        return [log_h for log_h in lives if log_h is not None and math.isfinite(log_h)]


def widened_time(time_h: Estimate, reckoning: Reckoning) -> Estimate:
    """It always holds the interval of the scatter."""
    low, high = map(exp_or_none, reckoning.limits)
    if low is not None and time_h.low is not None:
        low = min(low, time_h.low)
    high = None if high is None or time_h.high is None else max(high, time_h.high)
    return replace(time_h, overall_low=time_h.low if low is None else low, overall_high=high)


def widened_energy(energy: Estimate, share: float) -> Estimate:
    """`share` is the deviation from all but the scatter."""
    value, stderr, low, high = energy.value, energy.stderr or 0.0, energy.low, energy.high
    if value is None or low is None or high is None:
        return energy
    student_t = (high - low) / 2 / stderr if stderr else NORMAL_95
    half = half_width({"scatter": stderr, "others": share * value}, max(student_t, NORMAL_95))
    return Estimate(
        value, energy.stderr, low, high, min(value - half, low), max(value + half, high)
    )


def _scatter_of(time_h: Estimate) -> tuple[float, float]:
    """The deviation of its logarithm, and the t of its interval. A missing limit is mirrored."""
    assert time_h.value
    log_h = math.log(time_h.value)
    halves = [abs(math.log(limit) - log_h) for limit in (time_h.low, time_h.high) if limit]
    if not (halves and (half := max(halves))):
        return 0.0, NORMAL_95
    deviation = min((time_h.stderr or 0) / time_h.value or math.inf, half / NORMAL_95)
    return deviation, half / deviation
