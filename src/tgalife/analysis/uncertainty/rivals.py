"""Where one E does not fit: the other lives that the runs support."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from tgalife.analysis.checks.fit import is_poor
from tgalife.analysis.checks.line import line_findings
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.study import Study
from tgalife.kinetics.life.slices import Slices
from tgalife.kinetics.models.inference import Inference
from tgalife.kinetics.models.ranking import RIVAL_WITHIN, Ranked

LINE, SLICES, HOLD = "line", "isoconversional", "hold"

_VARIES, _VARIES_DEVIATIONS = 0.05, 2.0
_FROM_SHARE = 0.1  # of the level
_CLOSE_FIT = 0.0025  # of the largest loss; a scheme that fits so well is preferred to the slices
_MOST_SCHEMES = 3


@dataclass(frozen=True)
class Rival:
    method: str
    log_hours: Callable[[float], float | None]  # at a temperature in kelvin
    is_close_fit: bool = False


def _varies_with_loss(study: Study, at: AtLevel) -> bool:
    """Also below the level."""
    profile = study.rough_profile
    usable = profile.levels_percent >= 100 * _FROM_SHARE * at.level
    usable &= np.isfinite(profile.energy_kj_per_mol)
    energies, stderrs = profile.energy_kj_per_mol[usable], profile.stderr_kj_per_mol[usable]
    if not energies.size:
        return False
    middle = float(np.median(energies))
    # A run's error of temperature moves every level alike, so only what exceeds it counts.
    doubts = _VARIES_DEVIATIONS * np.sqrt(np.maximum(stderrs**2 - np.median(stderrs) ** 2, 0))
    return bool((np.abs(energies - middle) > _VARIES * middle + doubts).any())


def _is_curved(at: AtLevel) -> bool:
    findings = line_findings(at, at.energy_kj_per_mol or 1)
    return any(finding.code == "curved_arrhenius" for finding in findings)


def of_line(at: AtLevel) -> list[Rival]:
    if (life_line := at.life_line) is None:
        return []
    return [Rival(LINE, lambda at_k: life_line.line.at(1 / at_k))]


def of_slices(slices: Slices | None, level: float) -> list[Rival]:
    if slices is None or level > slices.edges[-1]:
        return []
    return [Rival(SLICES, partial(slices.log_hours, level))]


def of_schemes(ranked: Sequence[Ranked], level: float) -> list[Rival]:
    """The best and its close rivals, if they fit."""
    return [
        Rival(
            entry.solution.scheme.name,
            cache(partial(_log_hours, entry, level)),
            entry.left_out_rms < _CLOSE_FIT * entry.solution.evidence.most_loss,
        )
        for entry in ranked[:_MOST_SCHEMES]
        if entry.score - ranked[0].score < RIVAL_WITHIN and not is_poor(entry)
    ]


def _log_hours(entry: Ranked, level: float, at_k: float) -> float | None:
    log_h = Inference(entry.solution).log_hours(at_k, level)
    return log_h if math.isfinite(log_h) else None


def consulted(study: Study, at: AtLevel, slices: Slices | None) -> list[Rival]:
    """Best supported first; empty where the line is enough."""
    varies = _varies_with_loss(study, at)
    if not (varies or _is_curved(at)):
        return []
    # One step has one E, and only competing ones bend the line while E stays the same with the loss.
    explaining = ("parallel", "competing", "consecutive") if varies else ("competing",)
    schemes = [
        one for one in of_schemes(study.simple_schemes, at.level) if one.method in explaining
    ]
    close = [rival for rival in schemes if rival.is_close_fit]
    loose = [rival for rival in schemes if not rival.is_close_fit]
    return [*close, *of_slices(slices, at.level), *of_line(at), *loose]
