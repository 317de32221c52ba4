"""Least-squares fits over many stretches of one curve at once."""

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import Floats

Indices = NDArray[np.intp]

_AGREE_DEVIATIONS = 4.0
_MOST_FOR_FIRST = 1023  # a thousand readings fix a value to a sixteenth of their noise
_RIDGE = 1e-13
_BLOCKS = 9  # to a stretch; a cubic through their means is nearly as sure as one through all


def local_cubics(
    time_s: Floats, columns: tuple[Floats, ...], starts: Indices, stops: Indices
) -> Floats:
    """Coefficients [column, power, stretch] of cubics in u, which spans −1 to 1 in each stretch."""
    return _cubics_through(*_blocks(time_s, columns, starts, stops))


def _blocks(
    time_s: Floats, columns: tuple[Floats, ...], starts: Indices, stops: Indices
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each stretch in a few blocks, however dense the readings, as [block, stretch].

    Gives the counts, the first and last times, and the means of time and of each column.
    """
    edges = starts + np.arange(_BLOCKS + 1)[:, None] * (stops - starts) // _BLOCKS
    counts = (edges[1:] - edges[:-1]).astype(np.float64)
    divisors = np.maximum(counts, 1)
    means, totals = np.empty((1 + len(columns), *counts.shape)), np.zeros(time_s.size + 1)
    for mean, column in zip(means, (time_s, *columns), strict=True):
        np.subtract(column, column[0], out=totals[1:]).cumsum(out=totals[1:])
        ends = totals[edges]
        np.add((ends[1:] - ends[:-1]) / divisors, column[0], out=mean)
    return counts, time_s[edges[:-1]], time_s[edges[1:] - 1], means


def _cubics_through(counts: Floats, first_s: Floats, last_s: Floats, means: Floats) -> Floats:
    """The cubic's own means over the blocks are what is fitted, so that averaging shifts nothing."""
    half_s = (last_s[-1] - first_s[0]) / 2
    u = (means[0] - first_s[0]) / half_s - 1
    variance = ((last_s - first_s) / half_s) ** 2 * (counts + 1) / np.maximum(12 * counts - 12, 1)
    terms = np.empty((3 + len(means), *u.shape))
    terms[0], terms[1], terms[2] = 1, u, u * u + variance
    terms[3] = u * (terms[2] + 2 * variance)
    bases = means[1:, -1]  # so that the ridge pulls toward the readings, not zero
    np.subtract(means[1:], bases[:, None], out=terms[4:])
    system = np.einsum("ibs,jbs->ijs", terms[:4] * counts, terms)
    # The ridge copes with readings that bunch at the two sides of a gap.
    ridge = _RIDGE * system[0, 0]
    for row in range(4):  # Gauss and Jordan, for all stretches at once
        system[row, row] += ridge
        pivot = system[row, row:] / system[row, row]
        system[:, row:] -= system[:, row, None] * pivot
        system[row, row:] = pivot
    cubics = system[:, 4:].swapaxes(0, 1)
    cubics[:, 0] += bases
    return np.asarray(cubics)


def local_slopes(time_s: Floats, values: Floats, starts: Indices, stops: Indices) -> Floats:
    """The slope of a straight line through each stretch."""
    t, y = time_s - time_s.mean(), values - values.mean()
    sums = np.zeros((4, t.size + 1))
    np.cumsum([t, y, t * t, t * y], axis=1, out=sums[:, 1:])
    mean_t, mean_y, mean_tt, mean_ty = (sums[:, stops] - sums[:, starts]) / (stops - starts)
    return np.asarray((mean_ty - mean_t * mean_y) / (mean_tt - mean_t**2))


def first_value(time_s: Floats, values: Floats, noise: float) -> float:
    """The value at the first reading, from as long a straight line as the noise cannot refute.

    The stretch doubles until its answer leaves the error bars of a shorter one (Lepski's rule).
    """
    answers, low, high = [float(values[0])], -np.inf, np.inf
    counts = [2 << power for power in range(min(values.size // 8, _MOST_FOR_FIRST).bit_length())]
    if not counts:
        return answers[0]
    terms = np.empty((4, counts[-1]))
    np.subtract(time_s[: counts[-1]], time_s[0], out=terms[0])
    np.subtract(values[: counts[-1]], values[0], out=terms[1])
    np.multiply(terms[:2], terms[0], out=terms[2:])
    t = y = tt = ty = 0.0
    sums = np.add.reduceat(terms, [0, *counts[:-1]], axis=1).T.tolist()
    for count, (more_t, more_y, more_tt, more_ty) in zip(counts, sums, strict=True):
        t, y, tt, ty = t + more_t, y + more_y, tt + more_tt, ty + more_ty
        answer = answers[0] + (y * tt - t * ty) / (count * tt - t * t)
        margin = _AGREE_DEVIATIONS * noise * ((8 / count) ** 0.5 if count > 8 else 1)
        low, high = max(low, answers[-1] - margin), min(high, answers[-1] + margin)
        if not low <= answer <= high:
            return answers[max(len(answers) - 2, 0)]  # the last that passed may be bending already
        answers.append(answer)
    return answers[-1]
