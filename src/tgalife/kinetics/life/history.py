"""A temperature history in service, and the dose ∫exp(−E/RT)dt that it gives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from tgalife.curve import Floats

_STEP_K = 0.5  # within a step, the dose is taken to grow evenly
_MOST_ADDED_POINTS = 200_000


@dataclass(frozen=True)
class History:
    """Straight lines between readings, from time zero. A time that repeats is a jump."""

    time_s: Floats
    inverse_k: Floats
    repeats: bool

    @property
    def end_s(self) -> float:
        return np.inf if self.repeats else float(self.time_s[-1])


def logged(time_s: Floats, temperature_k: Floats, repeats: bool = False) -> History:
    change_k = np.abs(np.diff(temperature_k)) * (np.diff(time_s) > 0)
    parts = np.floor(change_k / max(_STEP_K, change_k.sum() / _MOST_ADDED_POINTS)) + 1
    known = np.concatenate([[0], np.cumsum(parts)])
    every = np.arange(known[-1] + 1)
    fine_s, fine_k = (np.interp(every, known, v) for v in (time_s - time_s[0], temperature_k))
    return History(fine_s, 1 / fine_k, repeats)


def cycle(durations_s: Floats, temperatures_k: Floats) -> History:
    """Holds, repeated for ever. One hold alone is a constant temperature."""
    ends_s = np.concatenate([[0], np.repeat(np.cumsum(durations_s), 2)[:-1]])
    return logged(ends_s, np.repeat(temperatures_k, 2), repeats=True)


class Dose:
    """Dose against time at one energy, in seconds at the history's hottest temperature."""

    def __init__(self, history: History, energy_k: float) -> None:
        self._history = history
        exponent = energy_k * (history.inverse_k.min() - history.inverse_k)
        peak, fall = np.maximum(exponent[1:], exponent[:-1]), -np.abs(np.diff(exponent))
        steps = np.diff(history.time_s) * np.exp(peak) * exprel(fall)
        self._total = np.concatenate([[0], np.cumsum(steps)])
        self._moment = np.concatenate([[0], np.cumsum(steps * history.inverse_k[1:])])

    def by(self, time_s: Floats) -> Floats:
        return self._accrued(self._total, time_s)

    def when(self, dose: Floats) -> Floats:
        """Infinite if the history ends first. Whole repeats are counted by division."""
        time_s, whole = self._history.time_s, self._total[-1]
        if not self._history.repeats:
            return np.interp(dose, self._total, time_s, right=np.inf)
        count, rest = np.divmod(dose, whole)
        found_s = count * time_s[-1] + np.interp(rest, self._total, time_s)
        return np.where(np.isfinite(found_s), found_s, np.inf)

    def inverse_k(self, start_s: Floats, stop_s: Floats) -> Floats:
        """The 1/T at which the dose between these times is taken, on average."""
        moment = self._accrued(self._moment, stop_s) - self._accrued(self._moment, start_s)
        mean = moment / (self.by(stop_s) - self.by(start_s))
        mean = np.where(np.isfinite(mean), mean, self._moment[-1] / self._total[-1])
        return np.clip(mean, self._history.inverse_k.min(), self._history.inverse_k.max())

    def _accrued(self, total: Floats, time_s: Floats) -> Floats:
        known_s = self._history.time_s
        if not self._history.repeats:
            return np.interp(time_s, known_s, total)
        count, rest_s = np.divmod(time_s, known_s[-1])
        accrued = count * total[-1] + np.interp(rest_s, known_s, total)
        return np.where(np.isfinite(time_s), accrued, np.inf)
