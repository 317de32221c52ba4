"""Schemes in order of merit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.models.evidence import gather
from tgalife.kinetics.models.schemes import Scheme
from tgalife.kinetics.models.solver import (
    FACTS_PER_RUN,
    Solution,
    deviance,
    left_out,
    refine,
    solve,
)
from tgalife.kinetics.models.starts import Starts

RIVAL_WITHIN = 6.0
_WORTH_REFINING = 30.0


@dataclass(frozen=True)
class Ranked:
    solution: Solution
    bic: float
    left_out_deviance: float
    left_out_rms: float

    @property
    def score(self) -> float:
        return (self.bic + self.left_out_deviance) / 2


def rank(windows: Sequence[Window], schemes: Sequence[Scheme]) -> list[Ranked]:
    """Best first."""
    evidence = gather(windows)
    starts = Starts(windows, evidence)
    solutions = [solve(scheme, evidence, starts.of(scheme)) for scheme in schemes]
    bar = min(map(_bic, solutions)) + _WORTH_REFINING
    ranked = [
        _judge(refine(found, 25) if not found.converged and _bic(found) < bar else found)
        for found in solutions
    ]
    return sorted(ranked, key=lambda entry: entry.score)


def _bic(solution: Solution) -> float:
    facts = FACTS_PER_RUN * solution.evidence.runs
    return solution.deviance() + solution.values.size * math.log(facts)


def _judge(solution: Solution) -> Ranked:
    residuals, offsets_k = left_out(solution)
    predicted = deviance(solution.evidence, residuals, offsets_k)
    return Ranked(solution, _bic(solution), predicted, math.sqrt(np.mean(residuals**2)))
