"""Where a sample has dried: the lull after a loss that is as cold as water's."""

import math
from dataclasses import dataclass

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.curves.window import Window

MOST_MOISTURE = 0.15  # of the mass

# Water leaves fastest below this at 5 K/min or slower, and later by so much for each e-fold of rate.
_PEAK_K, _PEAK_PER_E_FOLD_K = 115 + ZERO_CELSIUS_K, 18.0
_TAIL_K = 70.0
_BIN_K = 10.0
_LEAST_BUMP = 2e-4  # of the mass
_DEVIATIONS = 5.0
_NEARLY_OVER = 0.02  # of the fall from the peak to the lull
_DEEP_LULL = 0.4  # of the peak


@dataclass(frozen=True)
class Dry:
    index: int  # in the window
    mass_mg: float
    is_clear: bool  # the loss all but stops, so it is told apart without a baseline


def dry_point(window: Window) -> Dry | None:
    """None if the rate of loss has no cold peak."""
    start_k = float(window.temperature_k[0])
    rising_k = np.maximum.accumulate(window.temperature_k)
    # The last bin would hold all of a hold.
    grid_k = np.arange(start_k, rising_k[-1] - _BIN_K / 2, _BIN_K)
    edges = np.unique(rising_k.searchsorted(grid_k))
    if edges.size < 5:
        return None
    rate_k_per_min = 60 * _BIN_K / float(np.median(np.diff(window.time_s[edges[:12]])))
    peak_k = _PEAK_K + _PEAK_PER_E_FOLD_K * math.log(max(rate_k_per_min / 5, 1))
    edges = edges[rising_k[edges] <= peak_k + _TAIL_K]
    if edges.size < 5:
        return None
    counts = np.diff(edges)
    at_k, lost = (
        np.add.reduceat(column[: edges[-1]], edges[:-1]) / counts
        for column in (rising_k, window.loss * window.basis_share)
    )
    slopes = np.diff(lost) / np.diff(at_k)
    if not (cold := int(np.count_nonzero(at_k[1:] - _BIN_K / 2 <= peak_k))):
        return None
    peak = int(slopes[:cold].argmax())
    least = float(slopes[peak:].min())
    noise = window.loss_noise * window.basis_share * math.sqrt(2 / np.median(counts)) / _BIN_K
    fall = float(slopes[peak]) - least
    lull = peak + int(np.argmax(slopes[peak:] <= least + max(2 * noise, _NEARLY_OVER * fall)))
    bump = float(np.maximum(slopes[:lull] - least, 0) @ np.diff(at_k)[:lull])
    is_hotter_step = slopes[peak:lull].max(initial=-np.inf) > slopes[peak]
    if fall < _DEVIATIONS * noise or not _LEAST_BUMP < bump < MOST_MOISTURE or is_hotter_step:
        return None
    return Dry(
        index=int(edges[lull + 1]),
        mass_mg=window.start_mg * (1 - float(lost[lull : lull + 2].mean())),
        is_clear=bool(least < _DEEP_LULL * slopes[peak] and lost[lull] > _LEAST_BUMP),
    )
