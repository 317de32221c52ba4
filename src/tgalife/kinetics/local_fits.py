"""Least-squares fits over many stretches of one curve at once."""

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import Floats

Indices = NDArray[np.intp]

_AGREE_DEVIATIONS = 4.0
_RIDGE = 1e-13


def local_cubics(
    time_s: Floats, columns: tuple[Floats, ...], starts: Indices, stops: Indices
) -> Floats:
    """Coefficients [column, power, stretch] of cubics in u, which spans −1 to 1 in each stretch."""
    counts = stops - starts
    offsets = np.cumsum(counts) - counts
    rows = np.arange(counts.sum()) + np.repeat(starts - offsets, counts)
    half_s = (time_s[stops - 1] - time_s[starts]) / 2
    u = time_s[rows]
    u -= np.repeat(time_s[starts] + half_s, counts)
    u /= np.repeat(half_s, counts)
    moments = np.vstack([counts, _power_sums(u.copy(), u, offsets, 6)]).T
    normal = moments[:, np.add.outer(np.arange(4), np.arange(4))]
    sums = np.array([_power_sums(column[rows], u, offsets, 4) for column in columns])
    # The ridge copes with readings that bunch at the two sides of a gap.
    normal += _RIDGE * counts[:, None, None] * np.eye(4)
    bases = np.array([column[starts] for column in columns])
    sums -= bases[:, None] * moments.T[:4]  # so that the ridge pulls toward the readings, not zero
    cubics = np.linalg.solve(normal, sums.T).T
    cubics[:, 0] += bases
    return np.asarray(cubics)


def _power_sums(terms: Floats, u: Floats, offsets: Indices, count: int) -> Floats:
    """Σ terms·uᵏ in each stretch. Overwrites `terms`: fresh memory costs more than the sums."""
    sums = [np.add.reduceat(terms, offsets)]
    for _ in range(count - 1):
        terms *= u
        sums.append(np.add.reduceat(terms, offsets))
    return np.array(sums)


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
    counts = 2 << np.arange((values.size // 8).bit_length())
    if not counts.size:
        return answers[0]
    t, y = time_s[: counts[-1]] - time_s[0], values[: counts[-1]] - values[0]
    sums = np.add.reduceat([t, y, t * t, t * y], np.append(0, counts[:-1]), axis=1).cumsum(axis=1)
    mean_t, mean_y, mean_tt, mean_ty = sums / counts
    lines = values[0] + mean_y - mean_t * (mean_ty - mean_t * mean_y) / (mean_tt - mean_t**2)
    for count, answer in zip((counts // 2).tolist(), lines.tolist(), strict=True):
        margin = _AGREE_DEVIATIONS * noise * min(1, 2 / count**0.5)
        low, high = max(low, answers[-1] - margin), min(high, answers[-1] + margin)
        if not low <= answer <= high:
            return answers[max(len(answers) - 2, 0)]  # the last that passed may be bending already
        answers.append(answer)
    return answers[-1]
