"""The latest readings of a run, and what can be told from them despite wild ones."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.drivers.instrument import Reading
from tgalife.kinetics.curves.cleaning import Readings, noise_of

_BLOCKS = 8
_SETTLED_K, _SETTLED_S = 0.05, 40.0


class Trace:
    """Readings are numbered from the first, also once that has been forgotten."""

    def __init__(self, now_s: float, interval_s: float, start_mass_mg: float) -> None:
        self.now_s = now_s
        self.interval_s = interval_s
        self._percent_per_mg = 100 / start_mass_mg
        self._rows: list[tuple[float, float, float]] = []
        self._forgotten = 0

    @property
    def count(self) -> int:
        return self._forgotten + len(self._rows)

    def extend(self, readings: list[Reading]) -> None:
        for time_s, temperature_c, mass_mg, *_ in readings:
            if temperature_c is not None and mass_mg is not None and time_s > self.now_s:
                self._rows.append((time_s, temperature_c + ZERO_CELSIUS_K, mass_mg))
            self.now_s = time_s

    def forget_before(self, number: int) -> None:
        del self._rows[: number - self._forgotten]
        self._forgotten = number

    def readings(self, first: int) -> Readings:
        return Readings(*np.array(self._rows[first - self._forgotten :]).reshape(-1, 3).T)

    def _latest(self, span_s: float, least: int) -> Floats:
        first = min(
            bisect_left(self._rows, (self.now_s - span_s,)), max(len(self._rows) - least, 0)
        )
        return np.array(self._rows[first:]).reshape(-1, 3).T

    def noise_percent(self) -> float:
        time_s, _, mass_mg = self._latest(120, 30)
        return noise_of(time_s, mass_mg) * self._percent_per_mg

    def rate_percent_per_min(self, span_s: float) -> tuple[float, float]:
        """The rate of loss and its standard error, from medians, which a burst does not move."""
        latest = self._latest(span_s, 2 * _BLOCKS)
        if (size := latest.shape[1] // _BLOCKS) < 2:
            return 0.0, math.inf
        time_s, _, mass_mg = np.median(
            latest[:, -size * _BLOCKS :].reshape(3, _BLOCKS, size), axis=2
        )
        scale = 60 * self._percent_per_mg
        noise_mg = noise_of(latest[0], latest[2]) / math.sqrt(size)
        steps_s = np.diff(time_s)
        return float(np.median(-np.diff(mass_mg) / steps_s)) * scale, noise_mg / float(
            steps_s.mean()
        ) * scale

    def settling(self) -> Callable[[], bool]:
        """A test of whether the sample's temperature has come to rest since now."""
        since_s = self.now_s

        def has_settled() -> bool:
            time_s, temperature_k, _ = self._latest(_SETTLED_S, 6)
            if time_s.size < 6 or time_s[0] < since_s:
                return False
            early, late = np.array_split(temperature_k, 2)
            noise_k = noise_of(time_s, temperature_k) * math.sqrt(2 / late.size)
            return bool(abs(np.median(late) - np.median(early)) <= _SETTLED_K + 3 * noise_k)

        return has_settled
