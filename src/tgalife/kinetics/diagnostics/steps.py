"""The peaks of a rate curve, and the loss that belongs to each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.diagnostics.rate_curves import RateCurve

_PROMINENCE = 0.05  # of the tallest peak
_SMALLEST_SHARE = 0.03


@dataclass(frozen=True)
class Peak:
    temperature_c: float
    loss_percent_per_k: float
    loss_percent: float  # between the valleys on either side


def peaks_of(curve: RateCurve) -> tuple[Peak, ...]:
    rate, loss = np.array(curve.loss_per_k), np.array(curve.loss)
    jitter = float(np.median(np.abs(np.diff(rate))))
    tops = _tops(curve.loss_per_k, max(_PROMINENCE * float(rate.max()), 6 * jitter))
    if not tops:
        return ()
    valleys = [a + int(rate[a:b].argmin()) for a, b in pairwise(tops)]
    shares = np.diff([0, *loss[valleys], loss.max()])
    return tuple(
        Peak(_vertex_c(curve, rate, top), 100 * float(rate[top]), 100 * float(share))
        for top, share in zip(tops, shares, strict=True)
        if share > _SMALLEST_SHARE * loss.max()
    )


def _tops(rate: tuple[float, ...], depth: float) -> list[int]:
    """Maxima from which the rate falls by `depth` on both sides."""
    tops, extreme, climbing = [], 0, False
    for index, value in enumerate(rate):
        beyond = (value - rate[extreme]) * (1 if climbing else -1)
        if beyond > 0:
            extreme = index
        elif beyond < -depth:
            if climbing:
                tops.append(extreme)
            extreme, climbing = index, not climbing
    return tops


def _vertex_c(curve: RateCurve, rate: Floats, top: int) -> float:
    before, at, after = rate[top - 1 : top + 2]
    shift = (after - before) / (2 * ((at - before) + (at - after)))
    return float(np.interp(shift, [-1, 0, 1], curve.temperature_c[top - 1 : top + 2]))
