"""Doubts about the Arrhenius line: its design, its scatter, its shape and its robustness."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import stdtr

from tgalife.analysis.checks.runs import e_fold_k, loss_at
from tgalife.analysis.runs import MeasuredRun, rates_and_temperatures
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.energy.isoconversional import Profile
from tgalife.kinetics.energy.ofw import fit_ofw
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.integral import R
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

RATE_SPAN = 5.0
UNCERTAIN, UNRELIABLE = 0.10, 0.25
VARIES = 0.15
CURVED = ((0.10, 0.02), (0.03, 0.001))  # a change in E, and the chance that scatter made it
CONTRADICTS = 0.25
REPLICATE_K = 3.0
MOVES = 0.10


def line_findings(
    runs: Sequence[MeasuredRun], level: float, energy: float, profiles: Mapping[str, Profile]
) -> Iterator[Finding]:
    rates, temperatures_k = rates_and_temperatures(runs)
    groups = group_rates(rates)
    yield from _design(rates, groups)
    yield from variation(profiles["ofw"], 100 * level, 100 * min(r.window.loss.max() for r in runs))
    yield from _replicates(runs, groups, energy)
    if len(groups) > MIN_DISTINCT_RATES:
        # Kissinger-Akahira-Sunose's line, which is straight for one reaction.
        yield from curvature(temperatures_k, np.log(rates / temperatures_k**2))
    changes = [
        *_without_one(runs),
        *_later_window(runs, level, energy),
        *_by_method(profiles, level),
    ]
    if moved := [f"{e:.0f} kJ/mol {how}" for how, e in changes if abs(e / energy - 1) > MOVES]:
        yield Finding(
            "sensitive_to_settings",
            f"E moves from {energy:.0f} to {'; to '.join(moved[:3])}. Find out why before relying "
            "on it: add runs, or choose a level and window on the main step.",
        )


def uncertainty(energy: Estimate, remedy: str) -> Iterator[Finding]:
    bounded = energy.value and energy.high is not None
    share = energy.high / energy.value - 1 if bounded else np.inf  # type: ignore[operator]
    if share > UNCERTAIN:
        width = f"±{100 * share:.0f} %" if bounded else "unbounded"
        message = (
            f"the 95 % interval of E is {width}, and the life depends on E exponentially. {remedy}"
        )
        yield Finding(
            "energy_uncertain", message, "unreliable" if share > UNRELIABLE else "caution"
        )


def _design(rates: Floats, groups: list[list[int]]) -> Iterator[Finding]:
    if len(groups) == MIN_DISTINCT_RATES:
        yield Finding(
            "few_rates",
            "there are only three distinct heating rates, too few to tell a curved line from "
            "scatter. Add a slower one.",
        )
    if (span := rates.max() / rates.min()) < 0.95 * RATE_SPAN:
        yield Finding(
            "narrow_rates",
            f"the fastest rate is only {span:.2g} times the slowest, so a small error in "
            f"temperature tilts the line. Add a run at {rates.max() / 10:.2g} K/min or slower.",
        )


def variation(profile: Profile, level_percent: float, most_percent: float) -> Iterator[Finding]:
    levels, energy = profile.levels_percent, profile.energy_kj_per_mol
    first, last = min(level_percent, 10), max(0.9 * min(most_percent, 100), level_percent)
    inside = np.flatnonzero((levels >= first) & (levels <= last) & np.isfinite(energy))
    if inside.size < 2:
        return
    low, high = inside[np.argmin(energy[inside])], inside[np.argmax(energy[inside])]
    doubt = np.hypot(*profile.stderr_kj_per_mol[[low, high]])
    if energy[high] - energy[low] > max(VARIES * energy[inside].mean(), doubt):
        early, late = sorted((low, high))
        yield Finding(
            "energy_varies",
            f"E goes from {energy[early]:.0f} kJ/mol at {levels[early]:g} % to {energy[late]:.0f} at "
            f"{levels[late]:g} %, so more than one process is at work. Use `tgalife predict` or "
            "`tgalife fit`, which allow for that, and test the life with a hold.",
        )


def _replicates(
    runs: Sequence[MeasuredRun], groups: list[list[int]], energy: float
) -> Iterator[Finding]:
    rates, temperatures_k = rates_and_temperatures(runs)
    for group in groups:
        fold_k = e_fold_k(temperatures_k[group].mean(), energy)
        at_one_rate_k = temperatures_k[group] - fold_k * np.log(rates[group])
        if (spread_k := np.ptp(at_one_rate_k)) > REPLICATE_K:
            ends = (group[int(pick(at_one_rate_k))] for pick in (np.argmin, np.argmax))
            yield Finding(
                "replicates_disagree",
                f"at {rates[group].mean():.3g} K/min, {' and '.join(runs[i].summary.source for i in ends)} "
                f"reach the level {spread_k:.1f} K apart. Check the samples' form and mass and the "
                "purge, and repeat that rate.",
            )


def curvature(temperatures_k: Floats, log_rates: Floats) -> Iterator[Finding]:
    """Compares E in the colder and the hotter half of the range, from a parabola."""
    inverse = 1 / temperatures_k
    half = np.ptp(inverse) / 2
    design = np.vander((inverse - inverse.min()) / half - 1, 3)
    (bend, slope, _), squares, rank, _ = np.linalg.lstsq(design, log_rates)
    if rank < 3 or not squares.size:
        return
    freedom = temperatures_k.size - 3
    stderr = np.sqrt(squares[0] / freedom * np.linalg.inv(design.T @ design)[0, 0])
    chance = 2 * stdtr(freedom, -abs(bend) / max(stderr, 1e-300))
    change = abs(2 * bend / slope)
    if any(change > least and chance < most for least, most in CURVED):
        cold, hot = (-R * (slope + side * bend) / half / 1000 for side in (1, -1))
        advice = (
            "Another process is taking over as it gets colder, so the life is overstated. Add "
            "slower runs, or a hold."
            if cold < hot
            else "The hottest runs may lag or be limited by diffusion. Leave them out, or use less sample."
        )
        yield Finding(
            "curved_arrhenius",
            f"the Arrhenius line is curved: E is {cold:.0f} kJ/mol in the colder half and {hot:.0f} "
            f"in the hotter. {advice}",
            "unreliable" if change > CONTRADICTS else "caution",
        )


def _without_one(runs: Sequence[MeasuredRun]) -> Iterator[tuple[str, float]]:
    rates, temperatures_k = rates_and_temperatures(runs)
    for index, run in enumerate(runs):
        others = np.arange(len(runs)) != index
        enough = len(group_rates(rates[others])) >= MIN_DISTINCT_RATES
        if enough and (fit := fit_ofw(rates[others], temperatures_k[others])):
            yield f"without {run.summary.source}", fit.energy_kj_per_mol


def _later_window(
    runs: Sequence[MeasuredRun], level: float, energy: float
) -> Iterator[tuple[str, float]]:
    """A start at which the step's own reaction has not yet begun should change nothing."""
    coldest_k = min(run.level_k for run in runs)
    start_k = coldest_k - 5 * e_fold_k(coldest_k, energy)
    before = [float(loss_at(run, np.array([start_k]))[0]) for run in runs]
    if max(map(abs, before)) > 0.03 * level:
        pairs = zip(runs, before, strict=True)
        crossings = [
            cross(run.window, np.array([lost + level * (1 - lost)])) for run, lost in pairs
        ]
        rates, temperatures_k = np.array(
            [(c.rate_k_per_min[0], c.temperature_k[0]) for c in crossings]
        ).T
        if np.isfinite(rates).all() and (fit := fit_ofw(rates, temperatures_k)):
            yield f"with the window from {start_k - ZERO_CELSIUS_K:.0f} °C", fit.energy_kj_per_mol


def _by_method(profiles: Mapping[str, Profile], level: float) -> Iterator[tuple[str, float]]:
    at = int(np.argmin(np.abs(profiles["ofw"].levels_percent - 100 * level)))
    for method, name in (("vyazovkin", "Vyazovkin's"), ("advanced_vyazovkin", "the advanced")):
        energy, stderr = (
            profiles[method].energy_kj_per_mol[at],
            profiles[method].stderr_kj_per_mol[at],
        )
        if abs(energy - profiles["ofw"].energy_kj_per_mol[at]) > 2 * stderr:
            yield f"by {name} method", float(energy)
