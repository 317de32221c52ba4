"""Dense readings averaged in blocks, so that work on them no longer grows with their density."""

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.cleaning import Readings
from tgalife.kinetics.curves.window import Window

# A block's mean lies off the curve by a 24th of its length squared times the curvature. Within
# these limits that is under a millikelvin.
_BLOCK_K, _BLOCK_LOSS = 0.6, 0.012
_LEAST_BLOCKS, _LEAST_SIZE = 1000, 3


def thinned(window: Window) -> Window:
    """The window alone, without the readings around it; unchanged if it is too sparse or steep."""
    size = window.loss.size // _LEAST_BLOCKS
    while size >= _LEAST_SIZE and (excess := _excess(window, size)) > 1:
        size = int(0.9 * size / excess)
    if size < _LEAST_SIZE:
        return window
    time_s, temperature_k, loss = _block_means(window, size)
    readings = Readings(time_s, temperature_k, window.start_mg - window.basis_mg * loss)
    noise = window.loss_noise / size**0.5
    return Window(readings, (), slice(0, loss.size), loss, noise, window.start_mg, window.basis_mg)


def _excess(window: Window, size: int) -> float:
    """The largest change across a block, over its limit."""
    ends = (window.temperature_k[::size], _BLOCK_K), (window.loss[::size], _BLOCK_LOSS)
    return max(float(np.abs(column[1:] - column[:-1]).max()) / limit for column, limit in ends)


def _block_means(window: Window, size: int) -> Floats:
    """Time, temperature and loss. The two ends are kept, so that the window spans what it did."""
    count, weights = (window.loss.size - 2) // size, np.full(size, 1 / size)
    means = np.empty((3, count + 2))
    for mean, column in zip(means, (window.time_s, window.temperature_k, window.loss), strict=True):
        np.dot(column[1 : 1 + count * size].reshape(count, size), weights, out=mean[1:-1])
        mean[0], mean[-1] = column[0], column[-1]
    means[2, 0] = 0  # by definition; the reading has its noise
    return means
