"""Doubts about how single runs come to a level."""

from collections.abc import Iterator, Sequence

import numpy as np

from tgalife.analysis.checks import remedies
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.runs import Passage
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.findings import Finding
from tgalife.kinetics.integral import R

RATE_CHANGE = 0.10
GAP_K = 5.0
EARLY_SHARE = 0.15  # of the level
EARLY_STEP_MOST = 0.15  # of the basis
GAIN_SHARE = 0.5  # of the level
LEAD_E_FOLDS = 3.0
_UNEXPLAINED_E_FOLDS = 6.0
_ABOUT_LEVEL_K, _STALLED = np.array([-10.0, 10.0]), 0.25
_BIN_K = 10.0
_LATER_STARTS_K = 30
_LULL = 0.6  # of the fastest loss so far
_RATE_SPAN_K, _NEAR_LEVEL_K = 50.0, 20.0


def run_findings(
    at: AtLevel, energy_kj_per_mol: float, service_k: float | None
) -> Iterator[Finding]:
    yield from _early_loss(at, energy_kj_per_mol, service_k)
    yield from _gain(at)
    if is_in_lull(at):
        yield Finding(
            "level_in_lull",
            f"the level of {100 * at.level:g} % falls where the loss stalls between two steps, so a "
            "few micrograms move it by many kelvins. " + remedies.higher_level(at, is_in_lull),
        )
    ramps = [passage for passage in at.passages if passage.is_on_ramp]
    yield from _late_start(ramps, energy_kj_per_mol)
    for passage in ramps:
        yield from _gaps(passage)


def e_fold_k(temperature_k: float, energy_kj_per_mol: float) -> float:
    """The rise in temperature that multiplies the rate by e."""
    return R * temperature_k**2 / (1000 * energy_kj_per_mol)


def _early_loss(
    at: AtLevel, energy_kj_per_mol: float, service_k: float | None
) -> Iterator[Finding]:
    if not (found := _first_steps(at, energy_kj_per_mol)):
        return
    end_k, loss = np.median(found, axis=0)
    start_c = 5 * round((end_k - ZERO_CELSIUS_K) / 5)
    remedy, factor = "", None
    for from_c in range(start_c, start_c + _LATER_STARTS_K + 1, 10):
        tried = remedies.started_at(at, from_c + ZERO_CELSIUS_K)
        if tried is None:
            break
        energy = tried.energy_kj_per_mol or energy_kj_per_mol
        ramps = [passage for passage in tried.passages if passage.is_on_ramp]
        if not (_first_steps(tried, energy) or late_starter(ramps, energy)):
            factor = remedies.life_factor(at, tried, service_k)
            remedy = (
                f"If it is moisture or an additive, start the window after it (--from {from_c})"
            )
            remedy += f", which gives {energy:.0f} kJ/mol." if tried.energy_kj_per_mol else "."
            break
    if not remedy:
        higher = remedies.higher_level(at, lambda one: _first_steps(one, energy_kj_per_mol))
        remedy = f"No later start of the window parts the two. {higher}"
    yield Finding(
        "early_loss",
        f"{len(found)} of {len(at.passages)} runs lose about {100 * loss:.2g} % below "
        f"{start_c} °C, ahead of the main step, and that counts towards the level of "
        f"{100 * at.level:g} %. {remedy}",
        life_factor=factor,
    )


def _first_steps(at: AtLevel, energy_kj_per_mol: float) -> list[tuple[float, float]]:
    """Empty unless half the runs have one."""
    steps = (_first_step(passage, at.level, energy_kj_per_mol) for passage in at.passages)
    found = [step for step in steps if step]
    return found if 2 * len(found) >= len(at.passages) else []


def _first_step(
    passage: Passage, level: float, energy_kj_per_mol: float
) -> tuple[float, float] | None:
    """Where a loss ahead of the main step ends, and its size."""
    run, level_k = passage.run, passage.temperature_k
    least = max(EARLY_SHARE * level, 10 * run.window.loss_noise)
    # A hold crowds its loss into a few kelvins, and only its heat-up can have a lull.
    top_k = run.window.temperature_k.max() if passage.is_on_ramp else level_k - _BIN_K
    grid_k = np.arange(run.window.temperature_k[0], top_k, _BIN_K)
    loss = run.loss_at(grid_k)
    if (rises := np.diff(loss)).size:
        if passage.is_on_ramp:
            rises = rises[: np.argmax(rises) + 1]
        ends = loss[1 : rises.size + 1]
        is_slower = rises < _LULL * np.maximum.accumulate(rises)
        lulls = is_slower & (ends > least) & (ends < EARLY_STEP_MOST)
        if lulls.any():
            lull = int(np.argmin(np.where(lulls, rises, np.inf)))
            return float(grid_k[lull + 1]), float(ends[lull])
    # No lull parts a slow, steady loss from the step, but the step's own reaction cannot explain it.
    cold_k = level_k - _UNEXPLAINED_E_FOLDS * e_fold_k(level_k, energy_kj_per_mol)
    early = float(run.loss_at(np.array([cold_k]))[0])
    return (cold_k, early) if early > least else None


def is_in_lull(at: AtLevel) -> bool:
    """In most ramps the loss barely grows about the level, though much of it is still to come."""
    stalled = 0
    for passage in at.passages:
        if passage.is_on_ramp and at.level < passage.run.most_loss / 2:
            before, after = passage.run.loss_at(passage.temperature_k + _ABOUT_LEVEL_K)
            stalled += after - before < _STALLED * at.level
    return 2 * stalled > len(at.passages)


def _gain(at: AtLevel) -> Iterator[Finding]:
    gains = []
    for passage in at.passages:
        window = passage.run.window
        gain = -float(window.loss[: window.time_s.searchsorted(passage.time_s) + 1].min())
        if gain > max(GAIN_SHARE * at.level, 10 * window.loss_noise):
            gains.append(gain)
    if gains:
        yield Finding(
            "mass_gain",
            f"{len(gains)} of {len(at.passages)} runs gain up to {100 * max(gains):.2g} % before "
            f"the level of {100 * at.level:g} %, as buoyancy, drift or oxygen make them. That "
            "hides as much loss, so the level comes late. Subtract a blank, or choose a "
            "higher level.",
        )


def late_starter(ramps: Sequence[Passage], energy_kj_per_mol: float) -> Passage | None:
    """The ramp that was furthest into its reaction when its window started, if any was."""
    if not ramps:
        return None
    passage = min(ramps, key=_lead_k)
    fold_k = e_fold_k(passage.temperature_k, energy_kj_per_mol)
    return passage if _lead_k(passage) < LEAD_E_FOLDS * fold_k else None


def _lead_k(passage: Passage) -> float:
    return passage.temperature_k - float(passage.run.window.temperature_k[0])


def _late_start(ramps: Sequence[Passage], energy_kj_per_mol: float) -> Iterator[Finding]:
    if passage := late_starter(ramps, energy_kj_per_mol):
        early_c = passage.temperature_c - 5 * e_fold_k(passage.temperature_k, energy_kj_per_mol)
        yield Finding(
            "window_starts_late",
            f"{passage.run.name} reaches the level only {_lead_k(passage):.0f} K after its window "
            "starts, so the reaction was already under way and part of its loss is not counted. "
            f"Start the ramps and the window below {early_c:.0f} °C.",
        )


def rate_changes(passage: Passage) -> Iterator[Finding]:
    window = passage.run.window
    readings = window.readings
    stop = int(np.searchsorted(readings.time_s, passage.time_s)) + 1
    # A sharp change of rate splits the ramp in two, and the window may hold only the second.
    first = stop
    for ramp in reversed(window.ramps):
        if ramp.start < first <= ramp.stop + 1:
            first = ramp.start
    rising_k = np.maximum.accumulate(readings.temperature_k[first:stop])
    start = first + int(np.searchsorted(rising_k, passage.temperature_k - _RATE_SPAN_K))
    time_s, temperature_k = readings.time_s[start:stop], readings.temperature_k[start:stop]
    if time_s.size < 4:
        return
    middle = int(np.searchsorted(time_s, (time_s[0] + time_s[-1]) / 2))
    if min(middle, time_s.size - middle) < 2:
        return
    early, late = (
        60 * np.polyfit(time_s[half] - time_s[0], temperature_k[half], 1)[0]
        for half in (slice(middle), slice(middle, None))
    )
    if abs(late - early) > RATE_CHANGE * passage.rate_k_per_min:
        yield Finding(
            "rate_not_constant",
            f"{passage.run.name}: the heating rate goes from {early:.3g} to {late:.3g} K/min "
            "over the 50 K before the level, and the method takes it as constant. Compare with the "
            "Vyazovkin value, which does not; or leave the run out.",
        )


def _gaps(passage: Passage) -> Iterator[Finding]:
    window = passage.run.window
    steps_s = np.diff(window.time_s)
    spans_k = steps_s * passage.rate_k_per_min / 60
    if not (gaps := np.flatnonzero((spans_k > GAP_K) & (steps_s > 5 * np.median(steps_s)))).size:
        return
    stop = int(np.searchsorted(window.time_s, passage.time_s)) + 1
    rising_k = np.maximum.accumulate(window.temperature_k[:stop])
    start = int(np.searchsorted(rising_k, passage.temperature_k - _NEAR_LEVEL_K)) - 1
    close = gaps[(gaps >= start) & (gaps < stop)]
    at = (close if close.size else gaps)[0]
    from_c = window.temperature_k[at] - ZERO_CELSIUS_K
    where = f"{passage.run.name} has no reading for {steps_s[at]:.0f} s from {from_c:.0f} °C"
    if close.size:
        yield Finding("data_gap", f"{where}, at the level itself. Repeat the run, or leave it out.")
    else:
        yield Finding(
            "data_gap", f"{where}. The level lies clear of it; distrust levels there.", "note"
        )
