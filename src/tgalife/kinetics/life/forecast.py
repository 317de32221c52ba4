"""Loss along any temperature history, without a model: each slice of loss has its own E and
needs the dose that it took in the runs (the advanced Vyazovkin method)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.crossing import reach
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.energy.isoconversional import distinct, most_loss
from tgalife.kinetics.energy.vyazovkin import DoseFit, exposure, fit_doses
from tgalife.kinetics.estimates import Estimate, student_t
from tgalife.kinetics.life.history import Dose, History
from tgalife.replicates import MIN_DISTINCT_RATES

LOOSE_ENERGY = 0.25  # half the 95 % interval, as a share of E

_WIDTH = 0.01
_NARROWEST = 1e-4
_SLICE_DEVIATIONS = 30.0
_SHORT_OF_END = 0.998


@dataclass(frozen=True)
class Slices:
    edges: Floats  # of loss, from zero
    fit: DoseFit

    @property
    def student_t(self) -> float:
        return student_t(len(self.fit.log_dose) - 2)

    @property
    def looseness(self) -> Floats:
        """Half of E's 95 % interval, as a share of E."""
        return self.student_t * self.fit.stderr_k / self.fit.energy_k

    def shares(self, levels: Floats) -> Floats:
        """How much of each slice lies below each level, as [level, slice]."""
        return np.clip((levels[:, None] - self.edges[:-1]) / np.diff(self.edges), 0, 1)


@np.errstate(all="ignore")
def slice_loss(windows: Sequence[Window]) -> Slices | None:
    """None if no slice has a positive energy. A slice without one joins the next."""
    if len(windows) < MIN_DISTINCT_RATES:
        return None
    edges = _edges(most_loss(windows), max(window.loss_noise for window in windows))
    times_s = np.array([[w.time_s[0], *reach(w, edges[1:])[0]] for w in windows])
    while edges.size > 1:
        starts_s = times_s[:, :-1]
        fit = fit_doses(exposure(windows, starts_s, starts_s + distinct(np.diff(times_s))))
        slices = Slices(edges, fit)
        # The smallest losses may be drift, and one wild E there would rule every extrapolation.
        firm = slices.looseness < np.where(edges[1:] < _WIDTH, LOOSE_ENERGY, np.inf)
        if firm.all():
            return slices
        keep = np.append(True, firm)
        edges, times_s = edges[keep], times_s[:, keep]
    return None


def _edges(most: float, noise: float) -> Floats:
    """Slices double in width from just above the noise, up to one in a hundred."""
    least = max(_NARROWEST, _SLICE_DEVIATIONS * noise)
    width, top = _WIDTH * math.ceil(least / _WIDTH), _SHORT_OF_END * min(most, 1)
    first = width / 2.0 ** np.arange(math.floor(math.log2(width / least)), 0, -1)
    inner = np.concatenate([first, np.arange(width, top, width)])
    return np.concatenate([[0], inner[inner < top - least / 2], [top] if top > least else []])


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
        shares = self._slices.shares(levels)
        scales = self._scales(shares)
        now_s = np.zeros(scales.shape)
        for index in np.flatnonzero(shares.any(axis=0)):
            dose = Dose(self._history, self._slices.fit.energy_k[index])
            need = shares[:, index] * np.exp(self._log_needs[index] + scales)
            next_s = np.maximum(dose.when(dose.by(now_s) + need), now_s)
            now_s = np.where(shares[:, index] > 0, next_s, now_s)
        return [
            self._estimate(*hours) if level <= self._slices.edges[-1] else None
            for level, hours in zip(levels, (now_s.T / 3600).tolist(), strict=True)
        ]

    @np.errstate(all="ignore")
    def percent_lost_by(self, times_s: Floats) -> list[Estimate]:
        """A loss is None where it passes what the runs reached."""
        middle = self._lost(times_s, np.zeros(times_s.size))
        reached = np.clip(middle, _NARROWEST, self._slices.edges[-1])
        value, high, low = 100 * self._lost(times_s, self._scales(self._slices.shares(reached)))
        return [self._estimate(*row) for row in np.column_stack([value, low, high]).tolist()]

    @np.errstate(all="ignore")
    def ruling_k(self, levels: Floats) -> Floats:
        """The temperature at which the dose up to each level is taken, on average."""
        shares = self._slices.shares(levels) * np.diff(self._slices.edges)
        return np.asarray(shares.sum(axis=1) / (shares @ self._inverse_k))

    def _lost(self, times_s: Floats, scales: Floats) -> Floats:
        now_s, lost = np.zeros((2, *scales.shape))
        for index, width in enumerate(np.diff(self._slices.edges)):
            if not (going := now_s < times_s).any():
                break
            dose = Dose(self._history, self._slices.fit.energy_k[index])
            taken, need = dose.by(now_s), np.exp(self._log_needs[index] + scales)
            lost += width * np.where(going, np.clip((dose.by(times_s) - taken) / need, 0, 1), 0)
            now_s = np.maximum(dose.when(taken + need), now_s)
        return np.where(now_s < times_s, np.inf, lost)

    def _scales(self, shares: Floats) -> Floats:
        """ln of the factor on the dose for the value and its two limits, as [3, level]."""
        fit = self._slices.fit
        last = np.maximum((shares > 0).sum(axis=1) - 1, 0)
        # A slice counts by the time that it would take at the temperature where the level falls.
        log_s = np.log(shares) + fit.log_dose.mean(axis=0)
        log_s += np.outer(self._inverse_k[last], fit.energy_k)
        weights = np.exp(log_s - log_s.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        lever = (self._inverse_k - fit.inverse_k.mean(axis=0)) / fit.spread
        height = fit.residuals @ weights.T / math.sqrt(len(fit.log_dose))
        slope = fit.residuals @ (weights * lever).T
        stderr = np.sqrt((height**2 + slope**2).sum(axis=0))
        return np.outer([0, -1, 1], self._slices.student_t * stderr)

    def _estimate(self, value: float, low: float, high: float) -> Estimate:
        stderr = math.nan
        if 0 < low <= high < math.inf:
            stderr = value * math.log(high / low) / (2 * self._slices.student_t)
        return Estimate(*(v if math.isfinite(v) else None for v in (value, stderr, low, high)))
