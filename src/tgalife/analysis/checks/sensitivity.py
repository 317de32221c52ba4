"""Whether E from ramps survives leaving out a run, a later window, and another method."""

from collections.abc import Iterator, Mapping

import numpy as np

from tgalife.analysis.checks.runs import e_fold_k
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.runs import rates_and_temperatures
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.energy.isoconversional import Profile
from tgalife.kinetics.energy.ofw import fit_ofw
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

MOVES = 0.10
_MOST_TRIED = 8  # runs left out, one at a time

_Change = tuple[str, float]  # what was changed, and the E that it gives


def sensitivity(at: AtLevel, energy: float, profiles: Mapping[str, Profile]) -> Iterator[Finding]:
    changes = [*_without_one(at), *_later_window(at, energy), *_by_method(profiles, at.level)]
    if moved := [f"{e:.0f} kJ/mol {how}" for how, e in changes if abs(e / energy - 1) > MOVES]:
        yield Finding(
            "sensitive_to_settings",
            f"E moves from {energy:.0f} to {'; to '.join(moved[:3])}. Find out why before relying "
            "on it: add runs, or choose a level and window on the main step.",
        )


def _without_one(at: AtLevel) -> Iterator[_Change]:
    """Only the runs that pull the slope most are tried, so that many runs cost no more than few."""
    rates, temperatures_k = rates_and_temperatures(at.passages)
    x, y = (values - values.mean() for values in (1 / temperatures_k, np.log(rates)))
    residuals = y - x * (x @ y) / (x @ x)
    leverages = 1 / x.size + x**2 / (x @ x)
    pulls = np.abs(x * residuals) / np.maximum(1 - leverages, 1e-9)
    for index in sorted(np.argsort(-pulls)[:_MOST_TRIED].tolist()):
        others = np.arange(x.size) != index
        enough = len(group_rates(rates[others].tolist())) >= MIN_DISTINCT_RATES
        if enough and (fit := fit_ofw(rates[others], temperatures_k[others])):
            yield f"without {at.passages[index].run.name}", fit.energy_kj_per_mol


def _later_window(at: AtLevel, energy: float) -> Iterator[_Change]:
    """A start at which the step's own reaction has not yet begun should change nothing."""
    runs = [passage.run for passage in at.passages]
    coldest_k = min(passage.temperature_k for passage in at.passages)
    start_k = coldest_k - 5 * e_fold_k(coldest_k, energy)
    before = [float(run.loss_at(np.array([start_k]))[0]) for run in runs]
    if max(map(abs, before)) <= 0.03 * at.level:
        return
    crossings = [
        cross(run.window, np.array([lost + at.level * (1 - lost)]))
        for run, lost in zip(runs, before, strict=True)
    ]
    rates = np.array([crossing.rate_k_per_min[0] for crossing in crossings])
    temperatures_k = np.array([crossing.temperature_k[0] for crossing in crossings])
    if np.isfinite(rates).all() and (fit := fit_ofw(rates, temperatures_k)):
        yield f"with the window from {start_k - ZERO_CELSIUS_K:.0f} °C", fit.energy_kj_per_mol


def _by_method(profiles: Mapping[str, Profile], level: float) -> Iterator[_Change]:
    at = int(np.argmin(np.abs(profiles["ofw"].levels_percent - 100 * level)))
    for method, name in (("vyazovkin", "Vyazovkin's"), ("advanced_vyazovkin", "the advanced")):
        energy = profiles[method].energy_kj_per_mol[at]
        stderr = profiles[method].stderr_kj_per_mol[at]
        if abs(energy - profiles["ofw"].energy_kj_per_mol[at]) > 2 * stderr:
            yield f"by {name} method", float(energy)
