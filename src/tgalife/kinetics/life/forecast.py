"""Loss along any temperature history, without a model: each slice of loss has its own E and
needs the dose that it took in the runs (the advanced Vyazovkin method)."""

import math

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.life.history import Dose, History
from tgalife.kinetics.life.slices import NARROWEST, Slices


class Forecast:
    """What the slices do along one history.

    An interval scales every slice's dose by the 95 % limits of their weighted error, which comes
    from the runs' residuals and so keeps the correlation between slices.
    """

    @np.errstate(all="ignore")
    def __init__(self, slices: Slices, history: History) -> None:
        self._slices, self._history = slices, history
        fit = slices.fit
        self._log_needs = fit.log_dose.mean(axis=0) + fit.energy_k * history.inverse_k.min()
        self._inverse_k = np.empty(fit.energy_k.size)
        now_s = np.zeros(1)
        for index, energy_k in enumerate(fit.energy_k):
            dose = Dose(history, energy_k)
            next_s = dose.when(dose.by(now_s) + np.exp(self._log_needs[index]))
            self._inverse_k[index], now_s = dose.inverse_k(now_s, next_s)[0], next_s

    @np.errstate(all="ignore")
    def hours_to(self, levels: Floats) -> list[Estimate | None]:
        """None beyond the runs' loss; a time is None where the history ends before it."""
        times_h = self.scaled_hours(levels, self._scales(levels))
        return [
            self._estimate(*hours) if level <= self._slices.edges[-1] else None
            for level, hours in zip(levels, times_h.T.tolist(), strict=True)
        ]

    @np.errstate(all="ignore")
    def scaled_hours(self, levels: Floats, scales: Floats) -> Floats:
        """With the dose to each level multiplied by e to the `scales`, which are [any, level]."""
        shares = self._slices.shares(levels)
        now_s = np.zeros(scales.shape)
        for index in np.flatnonzero(shares.any(axis=0)):
            dose = Dose(self._history, self._slices.fit.energy_k[index])
            need = shares[:, index] * np.exp(self._log_needs[index] + scales)
            next_s = np.maximum(dose.when(dose.by(now_s) + need), now_s)
            now_s = np.where(shares[:, index] > 0, next_s, now_s)
        return now_s / 3600

    @np.errstate(all="ignore")
    def percent_lost_by(self, times_s: Floats) -> list[Estimate]:
        """A loss is None where it passes what the runs reached."""
        middle = self.scaled_percent(times_s, np.zeros(times_s.size)) / 100
        reached = np.clip(middle, NARROWEST, self._slices.edges[-1])
        value, high, low = self.scaled_percent(times_s, self._scales(reached))
        return [self._estimate(*row) for row in np.column_stack([value, low, high]).tolist()]

    @np.errstate(all="ignore")
    def ruling_k(self, levels: Floats) -> Floats:
        """The temperature at which the dose up to each level is taken, on average."""
        shares = self._slices.shares(levels) * np.diff(self._slices.edges)
        return np.asarray(shares.sum(axis=1) / (shares @ self._inverse_k))

    @np.errstate(all="ignore")
    def time_shares(self, levels: Floats) -> Floats:
        """Each slice's share of the time to each level, at the temperature where that level falls."""
        last = np.maximum((self._slices.shares(levels) > 0).sum(axis=1) - 1, 0)
        log_s = self._slices.log_seconds(levels, self._inverse_k[last])
        weights = np.exp(log_s - log_s.max(axis=1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    @np.errstate(all="ignore")
    def scaled_percent(self, times_s: Floats, scales: Floats) -> Floats:
        """The loss by each time, with the doses scaled as for `scaled_hours`."""
        now_s, lost = np.zeros((2, *scales.shape))
        for index, width in enumerate(np.diff(self._slices.edges)):
            if not (going := now_s < times_s).any():
                break
            dose = Dose(self._history, self._slices.fit.energy_k[index])
            taken, need = dose.by(now_s), np.exp(self._log_needs[index] + scales)
            lost += width * np.where(going, np.clip((dose.by(times_s) - taken) / need, 0, 1), 0)
            now_s = np.maximum(dose.when(taken + need), now_s)
        return np.where(now_s < times_s, np.inf, 100 * lost)

    def _scales(self, levels: Floats) -> Floats:
        """ln of the factor on the dose for the value and its two limits, as [3, level]."""
        return np.outer([0, -1, 1], self._slices.student_t * self.scatter(levels))

    @np.errstate(all="ignore")
    def scatter(self, levels: Floats) -> Floats:
        """The standard error of ln(dose) to each level."""
        fit, weights = self._slices.fit, self.time_shares(levels)
        lever = (self._inverse_k - fit.inverse_k.mean(axis=0)) / fit.spread
        height = fit.residuals @ weights.T / math.sqrt(len(fit.log_dose))
        slope = fit.residuals @ (weights * lever).T
        return np.asarray(np.sqrt((height**2 + slope**2).sum(axis=0)))

    def _estimate(self, value: float, low: float, high: float) -> Estimate:
        stderr = math.nan
        if 0 < low <= high < math.inf:
            stderr = value * math.log(high / low) / (2 * self._slices.student_t)
        return Estimate(*(v if math.isfinite(v) else None for v in (value, stderr, low, high)))
