"""A measured hold beside what other runs predict along its own temperature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.curves.crossing import cross, reach
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.estimates import Estimate, exp_or_none
from tgalife.kinetics.life.forecast import Forecast
from tgalife.kinetics.life.history import logged
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.reduced_time import Reached, equivalent_hold
from tgalife.kinetics.life.slices import Slices

DISAGREES_BY = 1.25  # a ratio of times, either way

_HEAT_UP_K = 5.0  # a level that comes so far below a hold's temperature says nothing about it
_DRIFTS = 10.0
_LEVEL_DEVIATIONS = 10.0  # a level nearer the noise than this cannot be timed
_WELL_BEFORE_E_FOLDS = 5.0
_OTHER_PROCESS = 30.0  # times sooner than in proportion; diffusion brings a tenth ten times sooner
_FOR_EVER_S = 1e30
_LAST_SHARE = 0.05  # of the readings, whose temperature is carried on past the end


@dataclass(frozen=True)
class HoldLevel:
    level_percent: float
    predicted_h: Estimate
    measured_h: float | None  # None: the hold ended first
    temperature_c: float  # at the level, or at the end
    disagrees: bool

    @property
    def confirms(self) -> bool:
        """More than not disagreeing, which a wide interval would allow."""
        if not (self.measured_h and self.predicted_h.value):
            return False
        return 1 / DISAGREES_BY <= self.measured_h / self.predicted_h.value <= DISAGREES_BY


def compare_hold(
    slices: Slices, windows: Sequence[Window], hold: Window, levels: Floats, drift_per_h: float
) -> list[HoldLevel]:
    """The levels (shares of the windows' basis) that the hold reached, or should have.

    `hold` is on basis mass, and times count from its start. A level disagrees if the measured
    time lies outside the 95 % interval, and is off by more than `DISAGREES_BY`; but not if
    it came during the heat-up, or so slowly that the balance's drift could have made it.
    """
    own = levels * np.mean([window.basis_share for window in windows])
    last_k = _held_k(hold)
    history = logged(
        np.append(hold.time_s, [hold.time_s[-1], _FOR_EVER_S]),
        np.append(hold.temperature_k, [last_k, last_k]),
    )
    crossings = cross(hold, own)
    lasted_h = float(hold.time_s[-1] - hold.time_s[0]) / 3600
    compared = []
    for index, predicted in enumerate(Forecast(slices, history).hours_to(levels)):
        if predicted is None or own[index] < _LEVEL_DEVIATIONS * hold.loss_noise:
            continue
        percent = round(100 * float(levels[index]), 10)
        measured_h = float(crossings.time_s[index] - hold.time_s[0]) / 3600
        if measured_h > 0:
            at_c = float(crossings.temperature_k[index]) - ZERO_CELSIUS_K
            off = _late(measured_h, predicted) or _early(measured_h, predicted)
            off &= is_timed(own[index], min(measured_h, predicted.value or np.inf), drift_per_h)
            off &= bool(crossings.temperature_k[index] > last_k - _HEAT_UP_K)
            compared.append(HoldLevel(percent, predicted, measured_h, at_c, off))
        elif (predicted.value or np.inf) < lasted_h:
            at_c = last_k - ZERO_CELSIUS_K
            off = _late(lasted_h, predicted) and is_timed(
                own[index], predicted.value or 0, drift_per_h
            )
            compared.append(HoldLevel(percent, predicted, None, at_c, off))
    return compared


def _held_k(hold: Window) -> float:
    return float(np.median(hold.temperature_k[int((1 - _LAST_SHARE) * hold.time_s.size) :]))


def is_timed(level: float, hours: float, drift_per_h: float) -> bool:
    """A slower loss than ten drifts proves nothing."""
    return bool(level > _DRIFTS * drift_per_h * hours)


def predicted_by_line(
    life_line: LifeLine,
    runs: Sequence[Reached],
    life_level: float,
    level: float,
    start_k: float,
    at_k: float,
) -> Estimate | None:
    """The time to a smaller loss: the life, times the share of its dose that the runs needed.

    The loss counts from `start_k`. None if it comes so early that it is another process's.
    """
    energy_k = life_line.line.slope
    shares = np.array([_dose_share(*run, energy_k, life_level, level, start_k) for run in runs])
    if not (shares > 0).all():
        return None
    logs = np.log(shares)
    if logs.mean() < math.log(level / life_level / _OTHER_PROCESS):
        return None
    line, share_stderr = life_line.line, float(np.std(logs, ddof=1)) / math.sqrt(len(logs))
    moved = replace(
        line,
        y_mean=line.y_mean + float(np.mean(logs)),
        y_mean_stderr=math.hypot(line.y_mean_stderr, share_stderr),
    )
    return LifeLine(moved).life_h(at_k)


def _dose_share(
    window: Window, life_s: float, energy_k: float, life_level: float, level: float, start_k: float
) -> float:
    """Like the hold, leave out what came well before: moisture, or buoyancy.

    NaN if the level is never reached, or only at a dose too large for a float.
    """
    life_k = float(np.interp(life_s, window.time_s, window.temperature_k))
    expected_x = 1 / life_k + math.log(life_level / level) / energy_k
    for _ in range(3):
        well_before_k = 1 / (expected_x + _WELL_BEFORE_E_FOLDS / energy_k)
        from_s, gone = window.on_reaching(min(start_k, well_before_k))
        since = replace(window, loss=(window.loss - gone) * (window.time_s >= from_s))
        if (left := 1 - gone * window.basis_share) <= 0:
            return math.nan
        (until_s,), (until_k,) = reach(since, np.array([level * left]))
        if not until_s > from_s:
            return math.nan
        if energy_k * abs(1 / until_k - expected_x) < 1:
            break
        expected_x = 1 / until_k
    life_x, life_log_h = equivalent_hold(window, life_s, energy_k)

    def share(time_s: float) -> float:
        x, log_h = equivalent_hold(window, time_s, energy_k)
        dose = exp_or_none(log_h - life_log_h + energy_k * (life_x - x))
        return math.nan if dose is None else dose

    return share(until_s) - (share(from_s) if from_s > window.time_s[0] else 0)


def compare_with_line(
    life_line: LifeLine, runs: Sequence[Reached], hold: Window, levels: Floats
) -> list[HoldLevel]:
    """As `compare_hold`, but against the headline life, whose level is the last. A model-free
    forecast bends with the first losses, and could agree with a hold that contradicts that life.
    """
    own = levels * np.mean([window.basis_share for window, _ in runs])
    compared = []
    crossings, held_k = cross(hold, own), _held_k(hold)
    for level, share, time_s, at_k in zip(
        levels.tolist(), own, crossings.time_s, crossings.temperature_k, strict=True
    ):
        if at_k < held_k - _HEAT_UP_K:
            continue
        reached = bool(time_s > hold.time_s[0])
        inverse_k, log_h = equivalent_hold(
            hold, time_s if reached else hold.time_s[-1], life_line.line.slope
        )
        hours, start_k = math.exp(log_h), float(hold.temperature_k[0])
        predicted = predicted_by_line(life_line, runs, levels[-1], level, start_k, 1 / inverse_k)
        if predicted is None or share < _LEVEL_DEVIATIONS * hold.loss_noise:
            continue
        if reached or (predicted.value or np.inf) < hours:
            off = _late(hours, predicted) or (reached and _early(hours, predicted))
            at_c = 1 / inverse_k - ZERO_CELSIUS_K
            compared.append(
                HoldLevel(round(100 * level, 10), predicted, hours if reached else None, at_c, off)
            )
    return compared


def _late(hours: float, predicted: Estimate) -> bool:
    return hours > max(predicted.high or np.inf, (predicted.value or np.inf) * DISAGREES_BY)


def _early(hours: float, predicted: Estimate) -> bool:
    low = np.inf if predicted.low is None else predicted.low
    return hours < min(low, (predicted.value or np.inf) / DISAGREES_BY)
