"""The jumps of a stepped run: found from its temperature, fitted, and kept or rejected."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tgalife.curve import Curve
from tgalife.kinetics.curves.cleaning import Readings, noise_of
from tgalife.kinetics.curves.segments import Segment
from tgalife.kinetics.jumps.estimators import JumpFit, classic, robust

MIN_JUMPS = 2
JUMP_RANGE_K = (2.5, 30.0)
MAX_UNCERTAINTY = 0.10
MAX_MISFIT = 0.005  # of the loss across both plateaus
OUTLIER_DEVIATIONS, OUTLIER_SHARE = 6.0, 0.02
_MIN_READINGS = 12
_LONGEST_JUMP_S = 600.0


@dataclass(frozen=True)
class Jump:
    before: slice  # of the cleaned readings
    after: slice
    fit: JumpFit | None
    classic_kj_per_mol: float | None
    rejected: str | None


def plateau_pairs(curve: Curve, segments: tuple[Segment, ...]) -> list[tuple[Segment, Segment]]:
    holds = [s for s in segments if s.kind == "hold" and s.stop - s.start >= _MIN_READINGS]
    levels_k = {hold: np.median(curve.temperature_k[hold.start : hold.stop]) for hold in holds}
    return [
        (one, other)
        for one, other in pairwise(holds)
        if JUMP_RANGE_K[0] <= abs(levels_k[one] - levels_k[other]) <= JUMP_RANGE_K[1]
        and curve.time_s[other.start] - curve.time_s[one.stop - 1] <= _LONGEST_JUMP_S
    ]


def fit_jumps(
    readings: Readings, pairs: list[tuple[slice, slice]], only_cubic: bool = False
) -> list[Jump]:
    usable = [
        pair for pair in pairs if min(part.stop - part.start for part in pair) >= _MIN_READINGS
    ]
    jumps = [_fit(readings, *pair, only_cubic) for pair in usable]
    kept = [index for index, jump in enumerate(jumps) if not jump.rejected]
    for place, index in enumerate(kept if len(kept) > 4 else ()):
        start = min(max(place - 2, 0), len(kept) - 5)
        if _stands_out(jumps[index], [jumps[i] for i in kept[start : start + 5] if i != index]):
            jumps[index] = replace(jumps[index], rejected="far from the jumps on both sides")
    return jumps


def _fit(readings: Readings, before: slice, after: slice, only_cubic: bool) -> Jump:
    span = slice(before.start, after.stop)
    time_s, mass_mg = readings.time_s[span], readings.mass_mg[span]
    lost_mg, noise_mg = float(mass_mg[0] - mass_mg[-1]), noise_of(time_s, mass_mg)
    fit = (
        robust(time_s, readings.temperature_k[span], mass_mg, only_cubic)
        if lost_mg > 10 * noise_mg
        else None
    )
    steps_s = np.diff(time_s)
    rejected = None
    if lost_mg <= 10 * noise_mg:
        rejected = "too little loss to measure"
    elif fit is None:
        rejected = "the rate does not rise with temperature"
    elif fit.stderr_kj_per_mol > MAX_UNCERTAINTY * fit.energy_kj_per_mol:
        rejected = f"E is uncertain by over {MAX_UNCERTAINTY:.0%}"
    elif fit.misfit_mg > max(MAX_MISFIT * lost_mg, 3 * noise_mg):
        rejected = "the loss does not follow one smooth reaction"
    elif steps_s.max() > max(10 * np.median(steps_s), 60):
        rejected = "readings are missing"
    return Jump(before, after, fit, classic(readings, before, after), rejected)


def _stands_out(jump: Jump, neighbours: list[Jump]) -> bool:
    """Beyond all its neighbours, so that a step or a drift in E is not taken for an accident."""
    assert jump.fit is not None
    energy = jump.fit.energy_kj_per_mol
    others = [neighbour.fit.energy_kj_per_mol for neighbour in neighbours if neighbour.fit]
    beyond = max(energy - max(others), min(others) - energy)
    usual = max(jump.fit.stderr_kj_per_mol, float(np.ptp(others)) / 2)
    return beyond > max(OUTLIER_DEVIATIONS * usual, OUTLIER_SHARE * energy)
