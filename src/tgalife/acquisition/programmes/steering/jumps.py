"""Steering one sample through plateaus, from its live readings alone."""

import logging
import math
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from tgalife.acquisition.programmes.factor_jump import Steering
from tgalife.acquisition.programmes.steering.roles import Leg, Watchers
from tgalife.acquisition.programmes.steps import Hold, Ramp, Steered
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.kinetics.curves.cleaning import Readings, clean
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.integral import R
from tgalife.kinetics.jumps.plateaus import fit_jumps
from tgalife.kinetics.jumps.pooling import Placed, pool
from tgalife.storage.samples import MEASURE

log = logging.getLogger(__name__)

_FIRST_GUESS_KJ_PER_MOL = 150.0
_RATE_RATIO = 1.8  # that a jump aims at
_SETTLING_S = 600.0
_LOOK_S = 90.0
_MOST_LOSS_PERCENT = 5.0  # on one plateau, or a cubic would not follow it
_DEAD_SHARE = 0.25  # of the band's floor
_JUMPS_FOR_PRECISION = 6


class JumpHelm:
    def __init__(self, step: Steered, settings: Steering, watchers: Watchers) -> None:
        self._step, self._settings = step, settings
        self._trace = watchers.trace
        self._decide, self._publish = watchers.decide, watchers.publish
        self._floor, self._ceiling = settings.band_percent_per_min
        self._at_c = step.from_c
        self._until_s = self._trace.now_s + step.duration_s
        self._placed: list[Placed] = []
        self._estimate: Estimate | None = None
        self._fitting: Future[Placed | None] | None = None
        self.reason = ""

    def legs(self) -> Iterator[Leg]:
        # The fits have a thread of their own, so that they can neither slow nor stop the run.
        with ThreadPoolExecutor(1, "jump fits") as self._fitter:
            while not self.reason:
                yield from self._search()
                if not self.reason:
                    yield from self._plateaus()
        self._decide(f"stop: {self.reason}")

    def _left_s(self) -> float:
        return self._until_s - self._trace.now_s

    def _is_measurable(self, share: float = 1.0) -> bool:
        rate, stderr = self._trace.rate_percent_per_min(_LOOK_S)
        return rate > max(share * self._floor, 4 * stderr)

    def _search(self) -> Iterator[Leg]:
        step, rate, from_s = self._step, self._settings.search_rate_k_per_min, self._trace.now_s
        self._decide(
            f"climb from {self._at_c:.1f} °C at {rate:g} K/min until the loss is measurable"
        )
        ramp = Ramp(step.to_c, rate, MEASURE)
        yield Leg(ramp, lambda: self._left_s() <= 0 or self._is_measurable())
        self._at_c = min(round(self._at_c + rate * (self._trace.now_s - from_s) / 60, 1), step.to_c)
        if self._left_s() <= 0:
            self.reason = "the time is up"
        elif not self._is_measurable(_DEAD_SHARE):
            self.reason = (
                f"no {'further ' * bool(self._placed)}measurable loss up to {step.to_c:g} °C"
            )

    def _plateaus(self) -> Iterator[Leg]:
        """Ends with a reason to stop, or without one when the rate has died away."""
        trace, previous = self._trace, None
        while True:
            start, at_c = trace.count, self._at_c
            yield Leg(
                Hold(at_c, min(_SETTLING_S, max(self._left_s(), 0)), MEASURE), trace.settling()
            )
            yield Leg(Hold(at_c, min(_LOOK_S, max(self._left_s(), 0)), MEASURE))
            rate, _ = trace.rate_percent_per_min(_LOOK_S)
            # Right after a jump down, a low rate is our own doing.
            if (previous is None or at_c > previous[1]) and not self._is_measurable(_DEAD_SHARE):
                self._decide(f"the rate has died away, to {rate:.3g} %/min at {at_c:g} °C")
                return
            length_s = min(self._plateau_s(rate), self._left_s() + _LOOK_S)
            self._decide(
                f"hold {at_c:g} °C for {length_s / 60:.1f} min, at {rate:.3g} %/min",
                temperature_c=at_c,
                duration_s=length_s,
                rate_percent_per_min=rate,
            )
            yield Leg(Hold(at_c, max(length_s - _LOOK_S, 0), MEASURE))
            self._fit_jump(previous and previous[0], slice(start, trace.count))
            previous = (slice(start, trace.count), at_c)
            trace.forget_before(start)
            if (to_c := self._next_c()) is None:
                return
            self._decide(f"jump from {at_c:g} to {to_c:g} °C", from_c=at_c, to_c=to_c)
            self._at_c = to_c
            yield Leg(Ramp(to_c, self._step.jump_rate_k_per_min, MEASURE))

    def _plateau_s(self, rate_percent_per_min: float) -> float:
        """A slope's standard error falls as the plateau's length to the power 3/2."""
        settings, trace = self._settings, self._trace
        rate = max(rate_percent_per_min, 1e-9) / 60
        wanted = rate * settings.rate_precision_percent / 100
        needed_s = (trace.noise_percent() * math.sqrt(12 * trace.interval_s) / wanted) ** (2 / 3)
        shortest_s, longest_s = (60 * minutes for minutes in settings.plateau_range_min)
        return max(min(needed_s, longest_s, _MOST_LOSS_PERCENT / rate), shortest_s)

    def _next_c(self) -> float | None:
        step, settings, estimate = self._step, self._settings, self._estimate
        energy = (estimate and estimate.value) or _FIRST_GUESS_KJ_PER_MOL
        fold_k = R * (self._at_c + ZERO_CELSIUS_K) ** 2 / (1000 * energy)
        least_k, most_k = settings.jump_range_k
        size_k = min(max(fold_k * math.log(_RATE_RATIO), least_k), most_k)
        rate, _ = self._trace.rate_percent_per_min(2 * _LOOK_S)
        up_c, down_c = min(self._at_c + size_k, step.to_c), max(self._at_c - size_k, step.from_c)
        # Towards the middle of the band: that alternates, and climbs as the sample is used up.
        choices = (
            (down_c, up_c) if rate > math.sqrt(self._floor * self._ceiling) else (up_c, down_c)
        )
        possible = [to_c for to_c in choices if abs(to_c - self._at_c) >= least_k - 0.05]
        if self._left_s() < 60 * settings.plateau_range_min[0] + 2 * _LOOK_S:
            self.reason = "the time is up"
        elif self._is_precise_enough():
            self.reason = f"E is known to ±{settings.stop_at_precision_percent:g} %"
        elif not possible:
            self.reason = "the range leaves no room for a jump"
        return None if self.reason else round(possible[0], 1)

    def _is_precise_enough(self) -> bool:
        wanted, estimate = self._settings.stop_at_precision_percent, self._estimate
        if not (wanted and estimate and estimate.value and estimate.high):
            return False
        return len(self._placed) >= _JUMPS_FOR_PRECISION and estimate.high <= estimate.value * (
            1 + wanted / 100
        )

    def _fit_jump(self, before: slice | None, after: slice) -> None:
        """Collects the last jump's fit, which has had a whole plateau, and starts this one's."""
        try:
            if self._fitting and (placed := self._fitting.result(timeout=5)):
                self._placed.append(placed)
                self._estimate = pool(self._placed)
                self._publish(self._estimate)
        except Exception:
            log.exception("a running estimate failed; the run goes on")
        self._fitting = None
        if before:
            readings = self._trace.readings(before.start)
            self._fitting = self._fitter.submit(_fit_one, readings, before, after)


def _fit_one(raw: Readings, before: slice, after: slice) -> Placed | None:
    readings = clean(Curve(raw.time_s, raw.temperature_k, raw.mass_mg))
    ends_s = raw.time_s[[before.stop - before.start - 1, after.start - before.start]]
    stop, start = readings.time_s.searchsorted(ends_s)
    pair = (slice(0, stop), slice(start, readings.time_s.size))
    fits = [jump.fit for jump in fit_jumps(readings, [pair]) if not jump.rejected]
    return Placed(fits[0], 0, before.start) if fits and fits[0] else None
