"""Remedies that can be tried on the runs at hand are offered only if they work."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.errors import InputError
from tgalife.kinetics.curves.window import MIN_READINGS, window_over
from tgalife.kinetics.estimates import exp_capped

_USUAL_LEVELS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7)
PROBE_BELOW_K = 70.0  # where a remedy's effect is told, if no service temperature is given


def started_at(at: AtLevel, from_k: float) -> AtLevel | None:
    """With every window starting there. None if a run then misses the level, or there is no line."""
    runs = []
    for passage in at.passages:
        window = passage.run.window
        start = window.span.start + int(np.argmax(window.temperature_k >= from_k))
        if window.span.stop - start < MIN_READINGS:
            return None
        try:
            later = window_over(
                window.readings, window.ramps, slice(start, window.span.stop), window.basis
            )
        except InputError:
            return None
        runs.append(replace(passage.run, window=later))
    (tried,) = at_levels(runs, [at.level])
    is_whole = len(tried.passages) == len(runs) and tried.is_on_ramps == at.is_on_ramps
    return tried if is_whole and (tried.life_line or len(runs) < 3) else None


def without(at: AtLevel, positions: Collection[int]) -> AtLevel | None:
    """None if the rest give no line."""
    kept = (passage for position, passage in enumerate(at.passages) if position not in positions)
    tried = AtLevel(at.level, tuple(kept))
    return tried if tried.life_line else None


def higher_level(at: AtLevel, is_flawed: Callable[[AtLevel], object]) -> str:
    """The lowest of the usual levels that every run reaches, with a line and without the flaw."""
    runs = [passage.run for passage in at.passages]
    for tried in at_levels(runs, [level for level in _USUAL_LEVELS if level > at.level]):
        is_whole = len(tried.passages) == len(runs) and (tried.life_line or len(runs) < 3)
        if is_whole and not is_flawed(tried):
            return f"A level of {100 * tried.level:g} % is clear of it."
    return "No higher level of these runs is clear of it."


def life_factor(at: AtLevel, tried: AtLevel | None, service_k: float | None) -> float | None:
    """By how much the life changes, either way."""
    if not (tried and tried.life_line and at.life_line):
        return None
    coldest_k = min(passage.temperature_k for passage in at.passages)
    inverse_k = 1 / (service_k or max(coldest_k - PROBE_BELOW_K, coldest_k / 2))
    return exp_capped(
        math.fabs(tried.life_line.line.at(inverse_k) - at.life_line.line.at(inverse_k))
    )
