"""One scheme fitted to all runs, each with a temperature offset of its own."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from tgalife.curve import Floats
from tgalife.kinetics.models.evidence import NODES, Evidence
from tgalife.kinetics.models.schemes import RANGES, Scheme

FACTS_PER_RUN = 10  # a smooth curve holds about this many, however densely it is read
_FLOOR = 4e-4  # of the sample's mass: a smaller misfit is within a balance's drift
NUDGE = 1e-6
_FIRST_MISFIT = 0.01
_OVERDRAFT = 0.005  # by how much the steps together may overrun the whole mass
_MOST_FOLDS = 6


@dataclass(frozen=True)
class Solution:
    scheme: Scheme
    evidence: Evidence
    values: Floats
    offsets_k: Floats
    converged: bool = False

    def residuals(self) -> Floats:
        fitted = self.evidence.history.loss(self.scheme, self.values[None], self.offsets_k[None])
        return np.asarray(fitted[0] - self.evidence.loss)

    def misfit(self) -> float:
        return _floored(self.evidence, self.residuals())

    def deviance(self) -> float:
        return deviance(self.evidence, self.residuals(), self.offsets_k)


def deviance(evidence: Evidence, residuals: Floats, offsets_k: Floats) -> float:
    """−2 ln(likelihood), less a constant."""
    shape = 2 * FACTS_PER_RUN * evidence.runs * math.log(_floored(evidence, residuals))
    return shape + float(offsets_k @ offsets_k) / evidence.scatter_k**2


def _floored(evidence: Evidence, residuals: Floats) -> float:
    return math.hypot(math.sqrt(np.mean(residuals**2)), _FLOOR * evidence.ceiling)


def solve(scheme: Scheme, evidence: Evidence, starts: list[Floats]) -> Solution:
    """A few steps from each start, then on from the best."""
    begun = (Solution(scheme, evidence, start, np.zeros(evidence.runs)) for start in starts)
    tried = [_descend(start, _FIRST_MISFIT * evidence.most_loss, 12) for start in begun]
    return refine(min(tried, key=Solution.deviance), 12)


def refine(solution: Solution, steps: int) -> Solution:
    """The misfit weighs shape against offsets, so it is estimated afresh between descents."""
    for _ in range(2):
        solution = _descend(solution, solution.misfit(), steps)
    return solution


def left_out(solution: Solution) -> tuple[Floats, Floats]:
    """Each run's residuals and offset, when predicted by a fit to the others."""
    evidence, misfit = solution.evidence, solution.misfit()
    folds = np.arange(evidence.runs) % _MOST_FOLDS
    residuals, offsets_k = np.empty_like(evidence.loss), np.empty(evidence.runs)
    for fold in np.unique(folds):
        out = folds == fold
        others = _descend(solution, misfit, 6, np.where(out, 0.0, 1.0))
        predicted = _settle_offsets(replace(others, offsets_k=solution.offsets_k), misfit)
        residuals[out], offsets_k[out] = predicted.residuals()[out], predicted.offsets_k[out]
    return residuals, offsets_k


def covariance(solution: Solution) -> Floats:
    """Of the values. What the runs leave open spreads over its whole range."""
    point = np.concatenate([solution.values, solution.offsets_k])
    _, jacobian = _linearise(solution, point, solution.misfit(), np.ones(solution.evidence.runs))
    low, high = _bounds(solution)
    stacked = np.vstack([jacobian, np.diag(1 / (high - low))])
    _, sizes, axes = np.linalg.svd(stacked, full_matrices=False)
    root = axes[:, : solution.values.size] / sizes[:, None]
    return np.asarray(root.T @ root)


def limits(scheme: Scheme, evidence: Evidence) -> tuple[Floats, Floats]:
    low, high = np.transpose([RANGES[name] for _, name in scheme.parameters])
    high[scheme.columns("loss")] = evidence.ceiling * (1 + _OVERDRAFT)
    return low, high


def _bounds(solution: Solution) -> tuple[Floats, Floats]:
    low, high = limits(solution.scheme, solution.evidence)
    reach_k = np.full(solution.evidence.runs, 30.0)
    return np.concatenate([low, -reach_k]), np.concatenate([high, reach_k])


def _weight(misfit: float) -> float:
    return math.sqrt(FACTS_PER_RUN / NODES) / misfit


def _descend(start: Solution, misfit: float, steps: int, used: Floats | None = None) -> Solution:
    weights = np.ones(start.evidence.runs) if used is None else used

    @lru_cache(maxsize=1)  # residuals and slopes come from one pass
    def at(point: tuple[float, ...]) -> tuple[Floats, Floats]:
        return _linearise(start, np.array(point), misfit, weights)

    low, high = _bounds(start)
    found = least_squares(
        lambda point: at(tuple(point))[0],
        np.clip(np.concatenate([start.values, start.offsets_k]), low, high),
        lambda point: at(tuple(point))[1],
        bounds=(low, high),
        x_scale=0.1,
        ftol=1e-3,
        max_nfev=steps,
    )
    values, offsets_k = np.split(found.x, [start.values.size])
    return replace(start, values=values, offsets_k=offsets_k, converged=bool(found.success))


def _linearise(
    solution: Solution, point: Floats, misfit: float, used: Floats
) -> tuple[Floats, Floats]:
    """Weighted residuals and their slopes. Runs are independent, so one trial nudges all offsets."""
    scheme, evidence, size = solution.scheme, solution.evidence, solution.values.size
    trials = point[:size] + NUDGE * np.eye(size + 2, size, -1)
    offsets_k = np.tile(point[size:], (size + 2, 1))
    offsets_k[-1] += NUDGE
    loss = evidence.history.loss(scheme, trials, offsets_k)
    shape = (loss - evidence.loss) * _weight(misfit) * used[:, None]
    slopes = (shape[1:] - shape[0]) / NUDGE
    by_offset = np.eye(evidence.runs)[..., None] * slopes[-1]
    losses = trials[:, scheme.columns("loss")]
    total = losses.max(axis=1) if scheme.layout == "competing" else losses.sum(axis=1)
    overdraft = np.maximum(total / evidence.ceiling - 1, 0) / _OVERDRAFT
    jacobian = np.vstack(
        [
            np.concatenate([slopes[:-1], by_offset]).reshape(point.size, -1).T,
            np.eye(evidence.runs, point.size, size) / evidence.scatter_k,
            np.pad((overdraft[1:-1] - overdraft[0]) / NUDGE, (0, evidence.runs)),
        ]
    )
    residuals = [shape[0].ravel(), point[size:] / evidence.scatter_k, overdraft[:1]]
    return np.concatenate(residuals), jacobian


def _settle_offsets(solution: Solution, misfit: float) -> Solution:
    """Only the offsets move: no scheme can foresee a new run's."""
    evidence, offsets_k = solution.evidence, solution.offsets_k
    trials, firmness = np.tile(solution.values, (2, 1)), evidence.scatter_k**-2
    for _ in range(2):
        loss = evidence.history.loss(solution.scheme, trials, offsets_k + np.array([[0], [NUDGE]]))
        miss, nudged = (loss - evidence.loss) * _weight(misfit)
        slope = (nudged - miss) / NUDGE
        pull = np.sum(slope * miss, axis=1) + firmness * offsets_k
        offsets_k = offsets_k - np.clip(pull / (np.sum(slope**2, axis=1) + firmness), -5, 5)
    return replace(solution, offsets_k=offsets_k)
