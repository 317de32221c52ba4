"""One E from many jumps. Neighbours share a plateau, and with it their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.estimates import Estimate, student_t
from tgalife.kinetics.jumps.estimators import JumpFit

STAGE_CHANGE = 0.10
_STAGE_JUMPS = 3
_FEW_JUMPS = 6


@dataclass(frozen=True)
class Placed:
    """A fit, and where its readings begin among those of its run."""

    fit: JumpFit
    run: int
    start: int


def _covariance(placed: Sequence[Placed]) -> Floats:
    matrix = np.diag([one.fit.stderr_kj_per_mol**2 for one in placed])
    for index, (one, other) in enumerate(pairwise(placed)):
        if one.run != other.run:
            continue
        shared = one.fit.influence[other.start - one.start :][: other.fit.influence.size]
        matrix[index, index + 1] = matrix[index + 1, index] = (
            shared @ other.fit.influence[: shared.size]
        )
    return matrix


def pool(placed: Sequence[Placed], shared_share: float = 0.0) -> Estimate:
    """The weighted mean. The scatter sets the size of its error, and the fits its shape.

    `shared_share` is a relative error that all jumps have in common, which no scatter shows.
    """
    placed = sorted(placed, key=lambda one: (one.run, one.start))
    energies = np.array([one.fit.energy_kj_per_mol for one in placed])
    covariance = _covariance(placed)
    # No jump is better than a thousandth, however quiet its readings.
    covariance += np.diag((1e-3 * energies) ** 2)
    precision = 1 / np.diag(covariance)
    weights = precision / precision.sum()
    mean, variance = float(weights @ energies), float(weights @ covariance @ weights)
    scale, freedom = 1.0, math.inf
    if len(placed) > 1:
        centring = np.eye(len(placed)) - weights
        expected = (centring.T * precision) @ centring @ covariance
        scale = float(precision @ (energies - mean) ** 2 / np.trace(expected))
        freedom = float(np.trace(expected) ** 2 / np.trace(expected @ expected))  # Satterthwaite
        if len(placed) < _FEW_JUMPS:
            scale = max(scale, 1.0)
    scatter = scale * variance
    total = scatter + (shared_share * mean) ** 2
    freedom = min(freedom * (total / scatter) ** 2, 1e6) if scatter else 1e6
    half = student_t(freedom) * math.sqrt(total)
    return Estimate(mean, math.sqrt(total), mean - half, mean + half)


def stages(energies: Floats, stderrs: Floats, first: int = 0) -> list[range]:
    """Stretches of jumps, split wherever E changes by more than STAGE_CHANGE."""

    def spread(part: Floats) -> float:
        return float(np.abs(part - np.median(part)).sum())

    cuts = range(_STAGE_JUMPS, energies.size - _STAGE_JUMPS + 1)
    cut = min(cuts, key=lambda at: spread(energies[:at]) + spread(energies[at:]), default=0)
    if cut:
        change = abs(np.median(energies[:cut]) - np.median(energies[cut:]))
        if change > max(STAGE_CHANGE * np.median(energies), 3 * np.median(stderrs)):
            return stages(energies[:cut], stderrs[:cut], first) + stages(
                energies[cut:], stderrs[cut:], first + cut
            )
    return [range(first, first + energies.size)]
