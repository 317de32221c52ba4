"""The error model: what each error of the instrument does to each run, and so to the line.

A run is one hold of ln(hours) at 1/T. An error changes those hours, and the line through the
runs moves with them. That is the same for ramps, holds, plateaus and sines.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tgalife.analysis.corrections.stage import with_mass
from tgalife.analysis.corrections.temperature import delayed
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.results.assurance import Allowance
from tgalife.analysis.runs import USUAL_MASS_MG, Passage, Run
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty import allowance
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.curves.crossing import reach
from tgalife.kinetics.estimates import exp_capped
from tgalife.kinetics.instrument.baseline import Baseline
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.reduced_time import equivalent_hold
from tgalife.kinetics.life.shifts import Shift

# A method's own way from runs to a line.
Estimator = Callable[[Sequence[Run]], LifeLine | None]

UNSEEN_HEAT_UP_S = 120.0  # at the hold's temperature, where a file starts there
_STARTS_HOT_K = 10.0
_ABOUT_LEVEL = np.array([0.8, 1.2])
_MOST_SHIFT = 5.0  # in ln(hours); it keeps absurd curves finite


@dataclass(frozen=True)
class Response:
    """How one run's ln(hours) to a level answers to each error."""

    passage: Passage
    inverse_k: float  # of its equivalent hold
    per_k: float
    per_lag_s: float
    per_loss: float
    level: float

    @property
    def run(self) -> Run:
        return self.passage.run

    def to(self, error: Baseline) -> float:
        """A gain hides as much loss. On basis step, it shrinks the step too."""
        window, passage = self.run.window, self.passage
        gain_mg = error.at(window, np.array(passage.time_s), np.array(passage.temperature_k))
        if window.basis == "step":
            gain_mg -= self.level * error.at(window, window.time_s[-1], window.temperature_k[-1])
        return float(gain_mg) / window.basis_mg * self.per_loss

    @property
    def to_unseen_heat_up(self) -> float:
        """Nothing, if the loss is in proportion to the time, since it then needs no start."""
        window = self.run.window
        if (
            not self.run.is_hold
            or window.temperature_k[0] < self.passage.temperature_k - _STARTS_HOT_K
        ):
            return 0.0
        bend = 2 * (1 - self.per_loss * self.level)
        return float(np.clip(UNSEEN_HEAT_UP_S * self.per_lag_s * bend, -1, 1))


def response(passage: Passage, level: float, energy_k: float) -> Response:
    window = passage.run.window
    inverse_k, log_h = equivalent_hold(window, passage.time_s, energy_k)

    def log_seconds(at_x: float, at_log_h: float) -> float:
        """At the level's own temperature."""
        return at_log_h + math.log(3600) + energy_k * (1 / passage.temperature_k - at_x)

    levels = np.minimum(level * _ABOUT_LEVEL, (level + passage.run.most_loss) / 2)
    times_s, per_loss = reach(window, levels)[0], 1 / level
    if window.time_s[0] < times_s[0] < times_s[1]:
        early, late = (log_seconds(*equivalent_hold(window, at_s, energy_k)) for at_s in times_s)
        per_loss = (late - early) / math.log(levels[1] / levels[0]) / level
    # A lag is a shift in time, which counts against the whole dose.
    per_lag_s = exp_capped(-log_seconds(inverse_k, log_h))
    return Response(passage, inverse_k, energy_k * inverse_k**2, per_lag_s, per_loss, level)


class Sources:
    """For the runs at one level. `holds` test their line, and share the instrument's errors."""

    def __init__(
        self,
        study: Study,
        at: AtLevel,
        energy_k: float,
        spread: float,
        holds: Sequence[Response] = (),
    ) -> None:
        self._study, self._energy_k = study, energy_k
        timed = [one for one in at.passages if one.time_s > one.run.window.time_s[0]]
        self.runs = [response(passage, at.level, energy_k) for passage in timed]
        self._all = [*self.runs, *holds]
        inverse_k = np.array([one.inverse_k for one in self.runs])
        self._centre = float(inverse_k.mean())
        apart = inverse_k - self._centre
        is_one_sample = study.method in ("factor-jump", "modulated")
        self._pulls = apart / (apart @ apart) if apart.any() and not is_one_sample else 0 * apart
        at_c = 1 / self._centre - ZERO_CELSIUS_K
        offset_k, lag_s, self._pivot_k_per_min = allowance.offset_and_lag(study, at_c)
        per_mg, self._between_k_per_mg = allowance.mass_effect(study)
        self.allowance = Allowance(offset_k, lag_s, per_mg, 100 * spread)

    def shifts(self) -> list[Shift]:
        """Without the scatter and the model."""
        allowed, every = self.allowance, self._all
        per_k = np.array([one.per_k for one in every])
        per_lag_s = np.array([one.per_lag_s for one in every]) - per_k * self._pivot_k_per_min / 60
        masses_mg = np.array([one.run.mass_mg or USUAL_MASS_MG for one in every])
        mean_mg = masses_mg[: len(self.runs)].mean()
        return [
            self._shared("offset", per_k * allowed.offset_sd_k),
            self._shared("lag", per_lag_s * allowed.lag_sd_s),
            self._shared("sample_mass", per_k * mean_mg * allowed.mass_effect_sd_k_per_mg),
            self._shared("sample_mass", per_k * (masses_mg - mean_mg) * self._between_k_per_mg),
            self.unseen_heat_up(),
            *self._of_baselines(),
        ]

    def unseen_heat_up(self) -> Shift:
        return self._shared("baseline", np.array([one.to_unseen_heat_up for one in self._all]))

    def within_runs(self, estimator: Estimator) -> list[Shift]:
        """What the errors do to an E that was found within the runs: that is tried out."""
        runs, allowed = [one.run for one in self.runs], self.allowance
        errors = [self._study.corrected.baselines.errors(run) for run in runs]
        pairs = list(zip(runs, errors, strict=True))
        trials = [
            ("baseline", [_with_error(run, shared) for run, (shared, _) in pairs]),
            ("baseline", [_with_error(run, *own) for run, (_, own) in pairs]),
        ]
        if self._study.method == "factor-jump":
            trials.append(("lag", [delayed(run, -allowed.lag_sd_s) for run in runs]))
        # E goes with the square of the temperature.
        slopes = [("offset", 2 * self._energy_k * self._centre * allowed.offset_sd_k)]
        for source, changed in trials:
            line = estimator(changed)
            slopes.append((source, line.line.slope - self._energy_k if line else 0.0))
        return [Shift(source, 0, slope, self._centre, self._centre) for source, slope in slopes]

    def _shared(self, source: str, changes: Floats) -> Shift:
        changes = np.clip(changes, -_MOST_SHIFT, _MOST_SHIFT)
        own, on_holds = np.split(changes, [len(self.runs)])
        height, slope = float(own.mean()), float(self._pulls @ own)
        return Shift(source, height, slope, self._centre, self._centre, tuple(on_holds.tolist()))

    def _of_baselines(self) -> Iterator[Shift]:
        errors = [self._study.corrected.baselines.errors(one.run) for one in self._all]
        shared = [one.to(error) for one, (error, _) in zip(self._all, errors, strict=True)]
        yield self._shared("baseline", np.array(shared))
        for position, (one, (_, own)) in enumerate(zip(self._all, errors, strict=True)):
            changes = np.zeros(len(self._all))
            changes[position] = math.hypot(*map(one.to, own))
            yield self._shared("baseline", changes)


def _with_error(run: Run, *errors: Baseline) -> Run:
    window, readings = run.window, run.window.readings
    added_mg = sum(
        replace(error, level_mg=0.0).at(window, readings.time_s, readings.temperature_k)
        for error in errors
    )
    start_mg = window.start_mg + float(np.asarray(added_mg)[window.span.start])
    return with_mass(run, readings.mass_mg + added_mg, start_mg)
