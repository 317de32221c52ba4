"""Conversion against reduced time θ = ∫k dt. Arrays are (trials, runs, nodes)."""

import numpy as np

from tgalife.curve import Floats

_LOG_DEPTH = np.linspace(np.log(1e-10), np.log(25), 700)  # depth is −ln(1 − α)
_DEPTH = np.exp(_LOG_DEPTH)
_TINY = 1e-300


def nth_order(theta: Floats, order: Floats | float) -> Floats:
    """dα/dθ = (1 − α)ⁿ."""
    excess = np.where(np.abs(order - 1) < 1e-9, 1e-9, order - 1)
    return np.asarray(-np.expm1(-np.log1p(np.maximum(excess * theta, 1e-15 - 1)) / excess))


def autocatalytic(theta: Floats, order: Floats, catalysis: Floats) -> Floats:
    """dα/dθ = (1 − α)ⁿ(1 + Kα). It has no closed form, so θ(α) is tabulated and inverted."""
    slope = _DEPTH * np.exp((order[:, 0] - 1) * _DEPTH) / (1 - catalysis[:, 0] * np.expm1(-_DEPTH))
    pieces = (slope[:, 1:] + slope[:, :-1]) / 2 * (_LOG_DEPTH[1] - _LOG_DEPTH[0])
    tables = np.log(np.cumsum(np.concatenate([slope[:, :1], pieces], axis=1), axis=1))
    pairs = zip(np.log(theta + _TINY), tables, strict=True)
    log_depth = np.array([np.interp(at, table, _LOG_DEPTH, left=-np.inf) for at, table in pairs])
    return np.asarray(-np.expm1(-np.exp(log_depth)))


def avrami(theta: Floats, exponent: Floats) -> Floats:
    return np.asarray(-np.expm1(-(theta**exponent)))


def diffusion(theta: Floats, dimensions: int) -> Floats:
    """The parabolic law in one dimension, and Jander's in three."""
    return np.asarray(1 - (1 - np.minimum(np.sqrt(theta), 1)) ** dimensions)


def following(fed: Floats, gains: Floats, order: Floats, catalysis: Floats) -> Floats:
    """Conversion γ of a second step: dγ/dθ = (α − γ)ⁿ(1 + Kγ), with α the first step's.

    `gains` holds θ's rise over each cell. Each cell is solved exactly for a steady feed and the
    first-order rate of its middle, which is stable however fast the step is.
    """
    power, boost = order[..., 0] - 1, catalysis[..., 0]
    feeds = np.moveaxis(np.diff(fed), -1, 0).copy()
    done = np.zeros((fed.shape[-1], *fed.shape[:-1]))
    held = np.zeros(fed.shape[:-1])
    for cell, (feed, gain) in enumerate(zip(feeds, np.moveaxis(gains, -1, 0), strict=True)):
        total = held + feed
        left = total
        for _ in range(2):  # predict, then correct
            middle = 0.5 * np.abs(held + left) + 1e-12
            decay = -_TINY - gain * middle**power * (1 + boost * (done[cell] + (total - left) / 2))
            lost = np.expm1(decay)
            left = held + lost * (held + feed / decay)
        held = left
        done[cell + 1] = done[cell] + total - left
    return np.moveaxis(done, 0, -1)
