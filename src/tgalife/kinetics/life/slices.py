"""The loss cut into slices, each with its own E and the dose that it took in the runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.crossing import reach_all
from tgalife.kinetics.curves.local_fits import Indices
from tgalife.kinetics.curves.thinning import thinned
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.energy.isoconversional import distinct, most_loss
from tgalife.kinetics.energy.vyazovkin import DoseFit, Exposure, exposure, fit_doses
from tgalife.kinetics.estimates import student_t
from tgalife.replicates import MIN_DISTINCT_RATES

LOOSE_ENERGY = 0.25  # half the 95 % interval, as a share of E
WILD = 1.25  # times the E of the neighbourhood

_WIDTH = 0.01
_NEIGHBOURHOOD = 0.10  # of loss
_ALIKE = 0.05  # two slices side by side, each as precise as this and as near, are a real step
NARROWEST = 1e-4
_SLICE_DEVIATIONS = 30.0
_SHORT_OF_END = 0.998


@dataclass(frozen=True)
class Pool:
    """Slices that share one E, since some of them had a wild one."""

    from_loss: float
    to_loss: float
    wildest_k: float  # E/R
    energy_k: float


@dataclass(frozen=True)
class Slices:
    edges: Floats  # of loss, from zero
    fit: DoseFit
    pools: tuple[Pool, ...] = ()
    unpooled: "Slices | None" = None

    @property
    def student_t(self) -> float:
        return student_t(len(self.fit.log_dose) - 2)

    @property
    def looseness(self) -> Floats:
        """Half of E's 95 % interval, as a share of E."""
        return self.student_t * self.fit.stderr_k / self.fit.energy_k

    def shares(self, levels: Floats) -> Floats:
        """How much of each slice lies below each level, as [level, slice]."""
        return np.clip((levels[:, None] - self.edges[:-1]) / np.diff(self.edges), 0, 1)

    @np.errstate(divide="ignore")
    def log_seconds(self, levels: Floats, inverse_k: Floats) -> Floats:
        """What each slice adds to the time to each level, at that level's 1/T, as [level, slice]."""
        whole = self.fit.log_dose.mean(axis=0) + np.outer(inverse_k, self.fit.energy_k)
        return np.asarray(np.log(self.shares(levels)) + whole)

    def log_hours(self, level: float, at_k: float) -> float:
        """To a level at a constant temperature."""
        (log_s,) = self.log_seconds(np.array([level]), np.array([1 / at_k]))
        return float(np.logaddexp.reduce(log_s)) - math.log(3600)

    def slowest(self, level: float, at_k: float) -> int:
        return int(self.log_seconds(np.array([level]), np.array([1 / at_k])).argmax())


@np.errstate(all="ignore")
def slice_loss(windows: Sequence[Window]) -> Slices | None:
    """None if no slice has a positive energy. A slice without one joins the next."""
    if len(windows) < MIN_DISTINCT_RATES:
        return None
    noise = max(window.loss_noise for window in windows)
    windows = [thinned(window) for window in windows]
    edges = _edges(most_loss(windows), noise)
    starts_s = [window.time_s[0] for window in windows]
    times_s = np.column_stack([starts_s, reach_all(windows, edges[1:])[0]])
    while edges.size > 1:
        exposed = _exposure(windows, times_s)
        slices = Slices(edges, fit_doses(exposed))
        if (has_energy := _has_energy(slices)).all():
            return _pooled(slices, exposed, windows, times_s)
        keep = np.append(True, has_energy)
        edges, times_s = edges[keep], times_s[:, keep]
    return None


def _edges(most: float, noise: float) -> Floats:
    """Slices double in width from just above the noise, up to one in a hundred."""
    least = max(NARROWEST, _SLICE_DEVIATIONS * noise)
    width = _WIDTH * math.ceil(least / _WIDTH)
    top = _SHORT_OF_END * min(most, 1)
    halvings = np.arange(math.floor(math.log2(width / least)), 0, -1)
    inner = np.concatenate([width / 2.0**halvings, np.arange(width, top, width)])
    last = [top] if top > least else []
    return np.concatenate([[0], inner[inner < top - least / 2], last])


def _exposure(windows: Sequence[Window], times_s: Floats) -> Exposure:
    """Between each run's times [run, edge]."""
    starts_s = times_s[:, :-1]
    return exposure(windows, starts_s, starts_s + distinct(np.diff(times_s)))


def _has_energy(slices: Slices) -> Floats:
    energy_k = slices.fit.energy_k
    # The smallest losses may be drift, and so must be firm.
    is_firm = slices.looseness < np.where(slices.edges[1:] < _WIDTH, LOOSE_ENERGY, np.inf)
    # A lull between two steps has an E near zero, which would rule any hotter service.
    could_be_zero = (energy_k < 2 * slices.fit.stderr_k) & (energy_k < _usual_k(slices) / 2)
    return np.asarray(is_firm & ~could_be_zero)


def _usual_k(slices: Slices) -> Floats:
    """For each slice, the median E/R over the tenth of loss about it."""
    edges, energy_k = slices.edges, slices.fit.energy_k
    middles = (edges[:-1] + edges[1:]) / 2
    starts = np.clip(middles - _NEIGHBOURHOOD / 2, 0, max(edges[-1] - _NEIGHBOURHOOD, 0))[:, None]
    overlaps = np.minimum(edges[1:], starts + _NEIGHBOURHOOD) - np.maximum(edges[:-1], starts)
    # A slice that is wide for want of an E in its parts has no more say for that.
    overlaps = np.clip(overlaps, 0, max(_WIDTH, float(np.median(np.diff(edges)))))
    order = np.argsort(energy_k)
    weights = np.cumsum((overlaps * np.isfinite(energy_k))[:, order], axis=1)
    return np.asarray(energy_k[order][np.argmax(weights >= weights[:, -1:] / 2, axis=1)])


def _vouched_k(slices: Slices) -> Floats:
    """For each slice, the highest E/R of a real step that it is part of or lies beside; or zero."""
    energy_k = slices.fit.energy_k
    is_precise = slices.fit.stderr_k < _ALIKE * energy_k
    are_alike = is_precise[1:] & is_precise[:-1]
    are_alike &= np.abs(np.log(energy_k[1:] / energy_k[:-1])) < _ALIKE
    is_in_step = np.append(are_alike, False) | np.append(False, are_alike)
    step_k = np.pad(np.where(is_in_step, energy_k, 0), 1)
    return np.asarray(np.maximum.reduce([step_k[:-2], step_k[1:-1], step_k[2:]]))


def _pooled(
    slices: Slices, exposed: Exposure, windows: Sequence[Window], times_s: Floats
) -> Slices:
    """Give slices with a wild E that of a stretch wide enough to be like its neighbourhood.

    Just after a window's start, and in the lull between two steps, all runs pass a slice at much
    the same temperature. Its E is then far too high, and would rule every colder service.
    """
    usual_k = np.maximum(_usual_k(slices), _vouched_k(slices))
    cuts = np.arange(slices.edges.size)  # the edges between pools
    fit, of_pools = slices.fit, exposed
    while (is_wild := ~(fit.energy_k <= WILD * usual_k[cuts[1:] - 1]))[:-1].any():
        cuts = np.delete(cuts, np.flatnonzero(is_wild[:-1]) + 1)  # each joins the next
        of_pools = _exposure(windows, times_s[:, cuts])
        fit = fit_doses(of_pools)
    # The last has no next. Where it is precise, it is the start of a step that the runs cut short.
    if is_wild[-1] and not fit.stderr_k[-1] < _ALIKE * fit.energy_k[-1]:
        energy_k = np.append(fit.energy_k[:-1], usual_k[-1])
        fit = DoseFit(energy_k, *of_pools.log_dose(energy_k))
    if fit is slices.fit or not np.isfinite(fit.log_dose).all():
        return slices
    pools = tuple(
        Pool(float(slices.edges[first]), float(slices.edges[stop]), wildest_k, float(energy_k))
        for first, stop, energy_k in zip(cuts[:-1], cuts[1:], fit.energy_k, strict=True)
        if (wildest_k := float(slices.fit.energy_k[first:stop].max())) > 1.01 * energy_k
    )
    return Slices(slices.edges, _shared_out(fit, cuts, exposed), pools, slices)


def _shared_out(fit: DoseFit, cuts: Indices, exposed: Exposure) -> DoseFit:
    """Each slice keeps its own share of its pool's dose, and so the curve keeps its shape."""
    pool_of = np.repeat(np.arange(cuts.size - 1), np.diff(cuts))
    energy_k = fit.energy_k[pool_of]
    log_own = exposed.log_dose(energy_k)[0].mean(axis=0)
    log_shares = log_own - np.logaddexp.reduceat(log_own, cuts[:-1])[pool_of]
    return DoseFit(energy_k, fit.log_dose[:, pool_of] + log_shares, fit.inverse_k[:, pool_of])
