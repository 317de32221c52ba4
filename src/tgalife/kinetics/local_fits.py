"""Least-squares fits over many stretches of one curve at once."""

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import Floats

Indices = NDArray[np.intp]

_AGREE_DEVIATIONS = 4.0


def local_cubics(
    time_s: Floats, columns: tuple[Floats, ...], starts: Indices, stops: Indices
) -> Floats:
    """Coefficients [column, power, stretch] of cubics in u, which spans −1 to 1 in each stretch."""
    counts = stops - starts
    offsets = np.cumsum(counts) - counts
    rows = np.arange(counts.sum()) + np.repeat(starts - offsets, counts)
    first_s, span_s = time_s[starts], time_s[stops - 1] - time_s[starts]
    u = 2 * (time_s[rows] - np.repeat(first_s, counts)) / np.repeat(span_s, counts) - 1
    powers = np.ones((7, u.size))
    for power in range(1, 7):
        powers[power] = powers[power - 1] * u
    moments = np.add.reduceat(powers, offsets, axis=1).T
    normal = moments[:, np.add.outer(np.arange(4), np.arange(4))]
    sums = [np.add.reduceat(powers[:4] * column[rows], offsets, axis=1) for column in columns]
    # The pseudo-inverse also copes with readings that bunch at the two sides of a gap.
    return np.asarray((np.linalg.pinv(normal, hermitian=True) @ np.array(sums).T).T)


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
    count = 1
    while count <= values.size / 8:
        margin = _AGREE_DEVIATIONS * noise * min(1, 2 / np.sqrt(count))
        low, high = max(low, answers[-1] - margin), min(high, answers[-1] + margin)
        count *= 2
        t, y = time_s[:count] - time_s[:count].mean(), values[:count]
        answer = float(y.mean() + t[0] * (t @ y) / (t @ t))
        if not low <= answer <= high:
            return answers[max(len(answers) - 2, 0)]  # the last that passed may be bending already
        answers.append(answer)
    return answers[-1]
