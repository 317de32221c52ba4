"""A fitted scheme's parameters and lives, with 95 % intervals."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.estimates import Estimate, exp_or_none, student_t
from tgalife.kinetics.integral import LN_10, R
from tgalife.kinetics.models.evidence import History
from tgalife.kinetics.models.solver import NUDGE, Solution, covariance, limits

_SEARCH_NODES = 200
_MARGIN = 25.0  # in ln t, beyond the fastest and the slowest step


@dataclass(frozen=True)
class Reaction:
    activation_energy_kj_per_mol: Estimate
    log10_prefactor_per_s: Estimate
    loss_percent: Estimate  # when complete; for a competing step, if it acted alone
    order: Estimate | None
    autocatalysis: Estimate | None
    avrami_exponent: Estimate | None


class Inference:
    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        # Errors within a run go together, so the runs are what is counted.
        self._student_t = student_t(solution.evidence.runs - 1)

    @cached_property
    def _covariance(self) -> Floats:
        return covariance(self._solution)

    def reactions(self) -> tuple[Reaction, ...]:
        scheme = self._solution.scheme
        found = [self._reaction(step) for step in range(scheme.steps)]
        if scheme.layout in ("parallel", "competing"):
            found.sort(key=lambda reaction: reaction.activation_energy_kj_per_mol.value or 0)
        return tuple(found)

    def log_hours(self, temperature_k: float, level: float) -> float:
        """The life alone, which is quicker; NaN if the scheme never loses that much."""
        if not np.isfinite(rough := self._rough_log_s(temperature_k, level)):
            return math.nan
        grid = rough + np.linspace(-9, 1, _SEARCH_NODES)
        (log_s,) = self._log_times(self._solution.values[None], grid, temperature_k, level)
        return float(log_s) - math.log(3600)

    def life_h(self, temperature_k: float, level: float) -> Estimate | None:
        """None if the scheme never loses that much."""
        values = self._solution.values
        if not np.isfinite(rough := self._rough_log_s(temperature_k, level)):
            return None
        trials = values + NUDGE * np.eye(values.size + 1, values.size, -1)
        grid = rough + np.linspace(-9, 1, _SEARCH_NODES)
        log_h = self._log_times(trials, grid, temperature_k, level) - math.log(3600)
        if not np.isfinite(log_h).all():
            return Estimate(exp_or_none(rough - math.log(3600)), None, 0.0, None)
        return _exponential(self._estimate(log_h[0], (log_h[1:] - log_h[0]) / NUDGE))

    def _rough_log_s(self, at_k: float, level: float) -> float:
        scheme, values = self._solution.scheme, self._solution.values
        cooling = 1000 / R * (1 / at_k - 1 / self._solution.evidence.history.reference_k)
        energies = np.exp(values[scheme.columns("log_energy")])
        log_s = energies * cooling - values[scheme.columns("log_rate")]
        # Nodes about each step's own time scale, however far apart those are.
        grid = np.unique(log_s[:, None] + np.linspace(-_MARGIN, _MARGIN, _SEARCH_NODES // 2))
        return float(self._log_times(values[None], grid, at_k, level)[0])

    def _log_times(self, trials: Floats, grid: Floats, at_k: float, level: float) -> Floats:
        widths = np.maximum(np.diff(grid, prepend=-np.inf), 1e-12)
        cells = (grid + np.log(-np.expm1(-widths)))[None]
        reference_k = self._solution.evidence.history.reference_k
        hold = History(cells, np.full_like(cells, 1 / at_k), np.zeros_like(cells), reference_k)
        losses = hold.loss(self._solution.scheme, trials, np.zeros((len(trials), 1)))[:, 0, 1:]
        return np.array([np.interp(level, loss, grid, right=np.nan) for loss in losses])

    def _reaction(self, step: int) -> Reaction:
        scheme, values = self._solution.scheme, self._solution.values
        shared = scheme.layout == "competing"
        at = {
            name: index
            for index, (owner, name) in enumerate(scheme.parameters)
            if owner == step or (shared and name == "order")
        }
        reference_k = self._solution.evidence.history.reference_k
        x = 1000 * math.exp(values[at["log_energy"]]) / (R * reference_k)
        slopes = np.zeros(values.size)
        slopes[[at["log_rate"], at["log_energy"]]] = 1 / LN_10, x / LN_10
        catalysis = self._value(at["log_catalysis"]) if "log_catalysis" in at else None
        return Reaction(
            _exponential(self._value(at["log_energy"])),
            self._estimate((values[at["log_rate"]] + x) / LN_10, slopes),
            self._value(at["loss"], 100),
            self._value(at["order"]) if "order" in at else None,
            _exponential(catalysis) if catalysis else None,
            self._value(at["exponent"]) if "exponent" in at else None,
        )

    def _value(self, index: int, scale: float = 1.0) -> Estimate:
        """Its interval stops at the edge of its range."""
        solution = self._solution
        low, high = (float(edge[index]) for edge in limits(solution.scheme, solution.evidence))
        value, stderr = float(solution.values[index]), math.sqrt(self._covariance[index, index])
        half = self._student_t * stderr
        numbers = value, stderr, max(value - half, low), min(value + half, high)
        return Estimate(*(scale * number for number in numbers))

    def _estimate(self, value: float, slopes: Floats) -> Estimate:
        value, stderr = float(value), math.sqrt(max(float(slopes @ self._covariance @ slopes), 0))
        half = self._student_t * stderr
        return Estimate(value, stderr, value - half, value + half)


def _exponential(logarithm: Estimate) -> Estimate:
    value, low, high = (
        None if number is None else exp_or_none(number)
        for number in (logarithm.value, logarithm.low, logarithm.high)
    )
    stderr = value * logarithm.stderr if value and logarithm.stderr else None
    return Estimate(value, stderr if stderr and math.isfinite(stderr) else None, low, high)
