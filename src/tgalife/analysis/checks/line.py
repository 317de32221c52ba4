"""Doubts about the Arrhenius line: its design, its scatter and its shape."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import stdtr

from tgalife.analysis.checks import remedies
from tgalife.analysis.checks.runs import e_fold_k, is_in_lull
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.runs import Passage, rates_and_temperatures
from tgalife.curve import Floats
from tgalife.findings import Finding
from tgalife.kinetics.energy.isoconversional import Profile
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.reduced_time import equivalent_hold
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

RATE_SPAN = 5.0
UNCERTAIN, UNRELIABLE = 0.10, 0.25
VARIES = 0.15
CURVED = ((0.10, 0.02), (0.03, 0.001))  # a change in E, and the chance that scatter made it
CONTRADICTS = 0.25
REPLICATE_K = 3.0
_FAR_APART = 1.5
_MOSTLY = 0.25


def line_findings(
    at: AtLevel, energy_kj_per_mol: float, service_k: float | None = None
) -> Iterator[Finding]:
    if at.distinct < MIN_DISTINCT_RATES:
        return
    if at.is_on_ramps:
        disorder = [] if is_in_lull(at) else list(_out_of_order(at, service_k))
        # Its cause bends the line too, and is no second process.
        others = _of_ramps(at, energy_kj_per_mol)
        yield from disorder
        yield from (one for one in others if not (disorder and one.code == "curved_arrhenius"))
    elif at.distinct == MIN_DISTINCT_RATES:
        message = "there are only three temperatures, too few to show a curve. Add a colder one."
        yield Finding("few_rates", message)
    elif at.life_line:
        energy_k = at.life_line.line.slope
        inverse_k, log_h = np.array([equivalent_hold(*run, energy_k) for run in at.reached]).T
        yield from curvature(1 / inverse_k, -log_h)


def _of_ramps(at: AtLevel, energy_kj_per_mol: float) -> Iterator[Finding]:
    rates, temperatures_k = rates_and_temperatures(at.passages)
    groups = group_rates(rates.tolist())
    yield from _design(rates, groups)
    yield from _replicates(at.passages, groups, energy_kj_per_mol)
    if len(groups) > MIN_DISTINCT_RATES and at.life_line:
        # Kissinger-Akahira-Sunose's line, which is straight for one reaction.
        log_rates = np.log(rates / temperatures_k**2)
        slower = np.isin(np.arange(rates.size), groups[-1], invert=True)
        is_mended = len(groups) > MIN_DISTINCT_RATES + 1 and not any(
            curvature(temperatures_k[slower], log_rates[slower])
        )
        fastest = f"{rates[groups[-1]].mean():.3g} K/min" if is_mended else None
        yield from curvature(temperatures_k, log_rates, fastest)


def _out_of_order(at: AtLevel, service_k: float | None) -> Iterator[Finding]:
    """Of two rates far apart, the faster must reach a level hotter. No replicate mends that."""
    rates, temperatures_k = rates_and_temperatures(at.passages)
    groups = group_rates(rates.tolist())
    for slow, fast in pairwise(groups):
        slow_rate, fast_rate = rates[slow].mean(), rates[fast].mean()
        colder_k = temperatures_k[slow].mean() - temperatures_k[fast].mean()
        if colder_k <= 0 or fast_rate < _FAR_APART * slow_rate:
            continue
        remedy, factor = "Repeat both rates on one instrument, with equal masses.", None
        trials = [(remedies.without(at, group), rates[group].mean()) for group in (fast, slow)]
        firmer = [(_looseness(tried), rate, tried) for tried, rate in trials if tried]
        if firmer and (best := min(firmer, key=lambda trial: trial[0]))[0] < _looseness(at):
            looseness, rate, tried = best
            factor = remedies.life_factor(at, tried, service_k)
            remedy = (
                f"Without the {rate:.3g} K/min runs, E is {tried.energy_kj_per_mol:.0f} kJ/mol "
                f"± {100 * looseness:.0f} %; leave them out."
            )
        yield Finding(
            "rates_out_of_order",
            f"the {fast_rate:.3g} K/min runs reach the level {colder_k:.1f} K colder than the "
            f"{slow_rate:.3g} K/min runs, which no reaction does. The thermocouple trails the "
            f"sample, or the runs differ in instrument, mass or material. {remedy}",
            "unreliable",
            factor,
        )


def _looseness(at: AtLevel) -> float:
    """Half of E's interval, as a share of it."""
    ofw = at.ofw
    return ofw.student_t * ofw.stderr_kj_per_mol / ofw.energy_kj_per_mol if ofw else math.inf


def remedy_for_scatter(at: AtLevel) -> str:
    """Replicates help only if it is the runs that scatter, and not the rates that miss the line."""
    rates, temperatures_k = rates_and_temperatures(at.passages)
    groups = group_rates(rates.tolist())
    inverse, log_rates = 1 / temperatures_k, np.log(rates)
    misses = inverse - np.polyval(np.polyfit(log_rates, inverse, 1), log_rates)
    within = sum(float(np.var(misses[group])) * len(group) for group in groups)
    if rates.size > len(groups) and within < _MOSTLY * float(misses @ misses):
        return (
            "The replicates agree, but the rates lie on no one line, so more of them will not "
            "help. Find what else differs between the rates."
        )
    return "Add replicates, and rates further apart."


def uncertainty(energy: Estimate, remedy: str) -> Iterator[Finding]:
    share, width = math.inf, "unbounded"
    if energy.value and energy.high is not None:
        share = energy.high / energy.value - 1
        width = f"±{100 * share:.0f} %"
    if share > UNCERTAIN:
        yield Finding(
            "energy_uncertain",
            f"the 95 % interval of E is {width}, and the life depends on E exponentially. {remedy}",
            "unreliable" if share > UNRELIABLE else "caution",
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
    passages: Sequence[Passage], groups: list[list[int]], energy: float
) -> Iterator[Finding]:
    rates, temperatures_k = rates_and_temperatures(passages)
    for group in groups:
        fold_k = e_fold_k(temperatures_k[group].mean(), energy)
        at_one_rate_k = temperatures_k[group] - fold_k * np.log(rates[group])
        if (spread_k := np.ptp(at_one_rate_k)) > REPLICATE_K:
            first = passages[group[int(at_one_rate_k.argmin())]].run
            last = passages[group[int(at_one_rate_k.argmax())]].run
            yield Finding(
                "replicates_disagree",
                f"at {rates[group].mean():.3g} K/min, {first.name} and {last.name} "
                f"reach the level {spread_k:.1f} K apart. Check the samples' form and mass and the "
                "purge, and repeat that rate.",
            )


def curvature(
    temperatures_k: Floats, log_rates: Floats, straight_without: str | None = None
) -> Iterator[Finding]:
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
            else "The hottest runs may lag or be limited by diffusion. Calibrate, or use less sample."
        )
        if straight_without and cold > hot:
            advice += f" Without the {straight_without} runs, the line is straight."
        yield Finding(
            "curved_arrhenius",
            f"the Arrhenius line is curved: E is {cold:.0f} kJ/mol in the colder half and {hot:.0f} "
            f"in the hotter. {advice}",
            "unreliable" if change > CONTRADICTS else "caution",
        )
