"""Overall intervals for a prediction, which has a time at every level and in any service."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tgalife.analysis.results.assurance import Assurance
from tgalife.analysis.runs import Run
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.building import line_through, overall_at
from tgalife.analysis.uncertainty.judgement import assure
from tgalife.analysis.uncertainty.overall import Overall, Reckoning
from tgalife.analysis.uncertainty.rivals import HOLD, Rival, consulted, of_slices
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.findings import Finding
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.life.forecast import Forecast
from tgalife.kinetics.life.holds import HoldLevel
from tgalife.kinetics.life.slices import Slices

_MOST_ASKED = 12
_LEAST_E_FOLDS = 3.0  # a nearer hold shows a miss, but not how it grows
_ALONG_THE_CURVE = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8)


class PredictionErrors:
    """They are worked out at a few levels. Between those, the intervals' widths are interpolated."""

    def __init__(self, study: Study, slices: Slices, asked: Floats) -> None:
        self._study, self.slices, self._asked = study, slices, asked
        picks = np.linspace(0, asked.size - 1, min(asked.size, _MOST_ASKED)).round().astype(np.intp)
        usual = [level for level in _ALONG_THE_CURVE if level < slices.edges[-1]]
        self._by_level: dict[float, Overall] = {}
        for level in sorted({*asked[picks].tolist(), *usual}):
            at = study.at_level(level)
            energy_k = float(slices.fit.energy_k[slices.shares(np.array([level]))[0] > 0][-1])
            if overall := overall_at(study, at, consulted(study, at, slices), energy_k=energy_k):
                self._by_level[level] = overall

    def hours_to(self, forecast: Forecast, levels: Floats) -> list[Estimate | None]:
        shorter, longer = self._widths(forecast, levels)
        with np.errstate(over="ignore"):
            lows_h, highs_h = forecast.scaled_hours(levels, np.array([-shorter, longer])).tolist()
        return [
            time_h and _within(time_h, low_h, high_h)
            for time_h, low_h, high_h in zip(
                forecast.hours_to(levels), lows_h, highs_h, strict=True
            )
        ]

    def percent_lost_by(self, forecast: Forecast, at_h: Floats) -> list[Estimate]:
        losses = forecast.percent_lost_by(3600 * at_h)
        levels = np.array([(loss.value or 100) / 100 for loss in losses])
        shorter, longer = self._widths(forecast, levels)
        lows, highs = forecast.scaled_percent(3600 * at_h, np.array([longer, -shorter])).tolist()
        return [_within(*row) for row in zip(losses, lows, highs, strict=True)]

    def of_hold(self, hold: Run, row: HoldLevel) -> HoldLevel:
        if not self._by_level:
            return row
        # Only files that name one instrument show that its offset cancels.
        instruments = {run.curve.info.instrument for run in (*self._study.runs, hold)}
        is_same = len(instruments) == 1 and None not in instruments
        overall = self._nearest(row.level_percent / 100).for_a_hold(is_same)
        return replace(
            row, predicted_h=overall.time(row.predicted_h, row.temperature_c + ZERO_CELSIUS_K)
        )

    def learn_from(self, rows: Sequence[HoldLevel]) -> None:
        """Once they have been compared: each level also covers what its nearest tested one showed."""
        for level, overall in self._by_level.items():
            row = min(
                rows, key=lambda one: abs(math.log(one.level_percent / 100 / level)), default=None
            )
            if row and row.disagrees and row.measured_h and row.predicted_h.value:
                log_ratio = math.log(row.measured_h / row.predicted_h.value)
                through = partial(self._through_hold, overall, row.temperature_c, log_ratio)
                rivals = [*(overall.rivals or of_slices(self.slices, level)), Rival(HOLD, through)]
                self._by_level[level] = replace(overall, rivals=rivals)

    def _through_hold(
        self, overall: Overall, hold_c: float, log_ratio: float, at_k: float
    ) -> float:
        """The miss grows from the runs to the hold, and goes on growing below it."""
        runs_x = 1 / (overall.evidence_c[0] + ZERO_CELSIUS_K)
        to_hold = max(1 / (hold_c + ZERO_CELSIUS_K) - runs_x, _LEAST_E_FOLDS / overall.energy_k)
        growth = max((1 / at_k - runs_x) / to_hold, 1)
        return self.slices.log_hours(overall.level, at_k) + growth * log_ratio

    def assure(
        self, forecasts: Sequence[Forecast], findings: Iterable[Finding]
    ) -> tuple[Assurance | None, tuple[Finding, ...]]:
        """For the level nearest the usual one, in the coldest service."""
        if not self._by_level:
            return None, tuple(findings)
        asked = min(self._asked.tolist(), key=lambda level: abs(level - self._study.settings.level))
        overall = self._nearest(asked)
        level = overall.level
        ruling_k = [float(forecast.ruling_k(np.array([level]))[0]) for forecast in forecasts]
        known = [pair for pair in zip(ruling_k, forecasts, strict=True) if math.isfinite(pair[0])]
        at_k = overall.evidence_c[0] + ZERO_CELSIUS_K
        reckoning = overall.of_time(None, at_k)
        if known:
            at_k, forecast = min(known, key=lambda pair: pair[0])
            scatter = float(np.nan_to_num(forecast.scatter(np.array([level]))[0]))
            reckoning = self._reckoning(level, at_k, scatter)
        return assure(self._study, overall, at_k, reckoning, findings, partial(line_through, level))

    def _reckoning(self, level: float, at_k: float, scatter: float) -> Reckoning:
        """A history stands in as the one temperature at which it does its ageing."""
        log_h = self.slices.log_hours(level, at_k)
        return self._by_level[level].of_other(log_h, at_k, scatter, self.slices.student_t)

    def _nearest(self, level: float) -> Overall:
        return self._by_level[min(self._by_level, key=lambda own: abs(math.log(own / level)))]

    def _widths(self, forecast: Forecast, levels: Floats) -> tuple[Floats, Floats]:
        """By how much, in its logarithm, the dose to each level may be smaller and larger."""
        own = np.array(list(self._by_level))
        found = []
        if own.size:
            rows = zip(
                own.tolist(),
                forecast.ruling_k(own).tolist(),
                forecast.scatter(own).tolist(),
                strict=True,
            )
            for level, at_k, scatter in rows:
                if math.isfinite(at_k + scatter):
                    reckoning = self._reckoning(level, at_k, scatter)
                    (low, high), log_h = reckoning.limits, reckoning.best
                    found.append((math.log(level), log_h - low, high - log_h))
        at_log, shorter, longer = np.transpose(found or [(0, np.inf, np.inf)])
        wanted = np.log(np.maximum(levels, 1e-300))
        return np.interp(wanted, at_log, shorter), np.interp(wanted, at_log, longer)


def _within(estimate: Estimate, low: float, high: float) -> Estimate:
    """The overall limits always hold the scatter's."""
    low = min(low if low >= 0 else 0, math.inf if estimate.low is None else estimate.low)
    high = max(high, math.inf if estimate.high is None else estimate.high)
    return replace(
        estimate,
        overall_low=low if math.isfinite(low) else None,
        overall_high=high if math.isfinite(high) else None,
    )
