"""Errors as shifts of the line of ln(hours) against 1/T, and how they add up to an interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.curve import Floats

NORMAL_95 = 1.959964
SOURCES = ("scatter", "offset", "lag", "sample_mass", "baseline", "model")


@dataclass(frozen=True)
class Shift:
    """What one standard deviation of one independent error does to the line."""

    source: str
    height: float
    slope: float
    # In 1/T. Between them only the height acts; for a straight shift they are the same.
    hot: float
    cold: float
    # What it does to the measured time of each hold that tests the line.
    on_holds: tuple[float, ...] = ()


@dataclass(frozen=True)
class Test:
    """A hold, against the line."""

    inverse_k: float
    log_ratio: float  # of the measured time over the predicted


class Shifts:
    """With tests, the line is moved as far as they show it to be wrong, and its errors shrink."""

    def __init__(self, shifts: Sequence[Shift], tests: Sequence[Test] = ()) -> None:
        self.all, self.is_tested = tuple(shifts), bool(tests)
        self._sources = np.array([SOURCES.index(shift.source) for shift in shifts])
        columns = np.array([(one.height, one.slope, one.hot, one.cold) for one in shifts]).T
        self._height, self._slope, self._hot, self._cold = columns
        self._ratios = np.array([test.log_ratio for test in tests])
        self._on_ratios = np.zeros((len(shifts), len(tests)))
        for column, test in enumerate(tests):
            on_hold = [shift.on_holds[column] if shift.on_holds else 0 for shift in shifts]
            self._on_ratios[:, column] = on_hold - self._at(test.inverse_k)
        self._gains = np.linalg.pinv(self._on_ratios)

    @property
    def ratio_deviations(self) -> Floats:
        """By how much each test could miss, were the model right."""
        return np.asarray(np.linalg.norm(self._on_ratios, axis=0))

    def correction(self, inverse_k: float) -> float:
        return -float(self._gains @ self._at(inverse_k) @ self._ratios)

    def deviations(self, inverse_k: float) -> dict[str, float]:
        """Of ln(hours), by source."""
        effects = self._at(inverse_k)
        return self._by_source(effects - self._on_ratios @ (self._gains @ effects))

    def slope_deviations(self) -> dict[str, float]:
        """Of E/R as the runs alone give it."""
        return self._by_source(self._slope)

    def _at(self, inverse_k: float) -> Floats:
        beyond = inverse_k - np.clip(inverse_k, self._hot, self._cold)
        return np.asarray(self._height + self._slope * beyond)

    def _by_source(self, effects: Floats) -> dict[str, float]:
        variances = np.bincount(self._sources, effects**2, len(SOURCES))
        return dict(zip(SOURCES, np.sqrt(variances).tolist(), strict=True))


def half_width(deviations: dict[str, float], student_t: float) -> float:
    """For 95 %. Only the scatter rests on few runs, so t counts by its share (Welch's rule)."""
    if not (total := math.hypot(*deviations.values())):
        return 0.0
    scatter = deviations.get("scatter", 0.0)
    factor = NORMAL_95 + (student_t - NORMAL_95) * (scatter / total) ** 4
    others = math.sqrt(max(total**2 - scatter**2, 0))
    # Never less than the scatter's own interval, and always a little more.
    return max(factor * total, math.hypot(student_t * scatter, others))
