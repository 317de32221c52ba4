"""A measured temperature programme, reduced to a few straight pieces."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tgalife.curve import Floats

_TOLERANCE_K = 0.4
_USUAL_BLOCKS = 1500
_MOST_BLOCKS = 20_000
_LONGEST_BLOCK_S = 15.0
_JUMP_RATIO = 10.0
SAME_STAMP_S = 1e-9  # nearer stamps differ by rounding or damage


@dataclass(frozen=True, slots=True)
class Piece:
    """A least-squares line through the readings between two times."""

    start_s: float
    stop_s: float
    start_k: float
    slope_k_per_s: float

    @property
    def duration_s(self) -> float:
        return self.stop_s - self.start_s

    @property
    def rise_k(self) -> float:
        return self.slope_k_per_s * self.duration_s

    def at(self, time_s: float) -> float:
        return self.start_k + self.slope_k_per_s * (time_s - self.start_s)


def steady_clock(time_s: Floats, temperature_k: Floats) -> Floats:
    """Time that always advances: repeated stamps are spread out and jumps are closed."""
    steps = time_s[1:] - time_s[:-1]
    if steps.max() < _JUMP_RATIO * (shortest_s := steps.min()):
        return np.asarray(time_s - time_s[0])
    if shortest_s < SAME_STAMP_S < steps.max():
        steps[steps < SAME_STAMP_S] = 0
        firsts = np.concatenate(([0], np.flatnonzero(steps) + 1))
        centres = (firsts + np.append(firsts[1:], time_s.size) - 1) / 2
        mean_steps = np.diff(time_s[firsts]) / np.diff(centres)
        steps = np.interp(np.arange(steps.size) + 0.5, (centres[1:] + centres[:-1]) / 2, mean_steps)
        return np.concatenate(([0.0], np.cumsum(steps)))
    usual = np.maximum(steps[:-2], steps[2:])
    jumps = np.flatnonzero(steps[1:-1] > _JUMP_RATIO * usual)
    # Where the temperature moved on as well, readings are missing and the clock is right.
    jumps = jumps[np.abs(temperature_k[jumps + 2] - temperature_k[jumps + 1]) < 2]
    steps[jumps + 1] = usual[jumps]
    return np.concatenate(([0.0], np.cumsum(steps)))


def straight_pieces(clock_s: Floats, temperature_k: Floats) -> list[Piece]:
    """Pieces that follow the temperature to within its noise."""
    # Block means quieten the noise and bound the work, however long the run.
    blocks = min(max(_USUAL_BLOCKS, clock_s[-1] / _LONGEST_BLOCK_S), _MOST_BLOCKS)
    length = math.ceil(clock_s.size / blocks)
    time, level = _block_means(clock_s, length), _block_means(temperature_k, length)
    if _off_chord_k(time, level).max() <= _TOLERANCE_K:  # one ramp or hold, whatever the noise
        return [_fit(time, level)]
    scatter_k = 4.5 * _noise_k(time, level)
    corners = _corners(time, level, max(_TOLERANCE_K, _resolution_k(temperature_k)), scatter_k)
    return [_fit(time[a : b + 1], level[a : b + 1]) for a, b in pairwise(corners)]


def _block_means(values: Floats, length: int) -> Floats:
    whole = values.size - values.size % length
    means = values[:whole].reshape(-1, length) @ np.full(length, 1 / length)
    rest = values[whole:]
    return np.concatenate([means, [rest.sum() / rest.size]]) if rest.size else means


def _noise_k(time: Floats, level: Floats) -> float:
    if time.size < 20:
        return 0.0
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    off_line = level[1:-1] - level[:-2] - share * (level[2:] - level[:-2])
    median_k = np.partition(np.abs(off_line), middle := off_line.size // 2)[middle]
    return 1.21 * float(median_k)  # the standard deviation, for white noise


def _resolution_k(temperature_k: Floats) -> float:
    """The step of a coarsely rounded temperature, which would otherwise look like stairs."""
    moves = temperature_k[1:] != temperature_k[:-1]
    if moves.all() or not moves.any():
        return 0.0
    return min(float(np.abs(np.diff(temperature_k)[moves]).min()), 1.0)


def _corners(time: Floats, level: Floats, tolerance_k: float, scatter_k: float) -> list[int]:
    """Douglas and Peucker: split at the point furthest from the chord until all are near."""
    corners = [0]
    pending = [time.size - 1]
    while pending:
        first, last = corners[-1], pending[-1]
        away = _off_chord_k(time[first : last + 1], level[first : last + 1])
        furthest = int(away.argmax())
        # A chord hangs on two noisy points, so where noise may be the cause a fitted line decides.
        if away[furthest] > tolerance_k and (
            away[furthest] > 3 * scatter_k
            or _misfit_k(time[first : last + 1], level[first : last + 1]) > scatter_k
        ):
            pending.append(first + furthest)
        else:
            corners.append(pending.pop())
    return corners


def _off_chord_k(time: Floats, level: Floats) -> Floats:
    slope = (level[-1] - level[0]) / (time[-1] - time[0])
    return np.asarray(np.abs(level[:-1] - level[0] - slope * (time[:-1] - time[0])))


def _misfit_k(time: Floats, level: Floats) -> float:
    line = _fit(time, level)
    return float(np.abs(level - line.start_k - line.slope_k_per_s * (time - line.start_s)).max())


def _fit(time: Floats, level: Floats) -> Piece:
    centred = time - time.sum() / time.size
    mean_k = level.sum() / level.size
    slope = float(centred @ (level - mean_k) / (centred @ centred))
    return Piece(float(time[0]), float(time[-1]), float(mean_k + slope * centred[0]), slope)
