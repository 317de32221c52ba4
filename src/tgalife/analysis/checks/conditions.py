"""Doubts about whether the runs were made alike, and on samples small enough."""

import re
from collections.abc import Iterator, Sequence

from tgalife.analysis.runs import Passage, Run
from tgalife.analysis.settings import Settings
from tgalife.curve import Curve
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import still_losing

MASS_RATIO = 2.0
MASS_TIMES_RATE = 100.0
LARGE_RESIDUE = 0.3
_OXIDISING = {"air", "oxygen"}
_INERT = {"nitrogen", "argon", "helium"}
_GAS_NAMES = {"n2": "nitrogen", "ar": "argon", "he": "helium", "o2": "oxygen"}


def mixed_conditions(runs: Sequence[Run]) -> Iterator[Finding]:
    gases = {gas for run in runs if (gas := gas_name(run.curve.info.gas))}
    if len(gases) > 1:
        yield Finding(
            "mixed_conditions",
            f"the runs were made in different gases ({', '.join(sorted(gases))}), which may mean "
            "different chemistry. Analyse each gas apart.",
        )
    masses_mg = [mass_mg for run in runs if (mass_mg := run.mass_mg)]
    if masses_mg and max(masses_mg) > MASS_RATIO * min(masses_mg):
        yield Finding(
            "mixed_conditions",
            f"the samples weigh from {min(masses_mg):.3g} to {max(masses_mg):.3g} mg, and a larger "
            "one lags and holds its volatiles longer. Repeat with equal masses.",
        )


def large_samples(passages: Sequence[Passage]) -> Iterator[Finding]:
    products = [
        (passage.run.mass_mg or 0) * passage.rate_k_per_min
        for passage in passages
        if passage.is_on_ramp
    ]
    if (product := max(products, default=0)) > 1.1 * MASS_TIMES_RATE:
        yield Finding(
            "large_sample",
            f"mass times rate comes to {product:.0f} mg·K/min, above the usual {MASS_TIMES_RATE:g}, "
            "so the sample may lag its thermocouple. Check that half the mass gives the same curve.",
            "note",
        )


def inert_residue(runs: Sequence[Run], settings: Settings) -> Iterator[Finding]:
    """Only runs that have finished their loss can show one."""
    ended = [run for run in runs if not run.is_hold and not still_losing(run.window)]
    residue = 1 - max((run.most_loss for run in ended), default=1)
    if settings.basis != "mass" or settings.to_c is not None or residue < LARGE_RESIDUE:
        return
    if 2 * len(ended) > len(runs) and residue < 1:
        yield Finding(
            "inert_residue",
            f"{100 * residue:.0f} % of the mass is left at the end, as filler or char, so the level "
            f"of {settings.level_percent:g} % of the whole is "
            f"{settings.level_percent / (1 - residue):.2g} % of what can be lost. If the polymer's "
            "own loss is what counts, use --basis step.",
            life_factor=1 / (1 - residue),
        )


def atmosphere(curves: Sequence[Curve], service: str) -> Iterator[Finding]:
    """A note, since it leaves the numbers right; people see it beside the answer."""
    if (measured := gas_of_all(curves)) and (words := atmosphere_in_words(measured, service)):
        yield Finding("other_atmosphere", words, "note")


def atmosphere_in_words(measured: str | None, service: str) -> str | None:
    """None if the runs were made in the gas of service, or in one that ages alike."""
    if measured == service or (measured in _INERT and service in _INERT):
        return None
    seen = f"the runs were made in {measured}" if measured else "the files do not state their gas"
    if service in _OXIDISING and measured not in _OXIDISING:
        return (
            f"{seen}, but service is in {service}. A life in an inert gas is no life in air: "
            "polystyrene has 188 kJ/mol in nitrogen and 90 in half oxygen. Measure in "
            f"{service}, or set --service-atmosphere."
        )
    return f"{seen}, but service is in {service}. The life holds only in the gas of the runs."


def gas_of_all(curves: Sequence[Curve]) -> str | None:
    gases = {gas for curve in curves if (gas := gas_name(curve.info.gas))}
    return " and ".join(sorted(gases)) or None


def gas_name(stated: str | None) -> str | None:
    word = re.match(r"\w+", (stated or "").strip().casefold())
    if word is None or word[0] == "gas":
        return None
    return _GAS_NAMES.get(word[0], word[0])
