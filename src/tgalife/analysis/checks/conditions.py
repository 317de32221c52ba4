"""Doubts about whether the runs were made alike, and on samples small enough."""

import re
from collections.abc import Iterator, Sequence

from tgalife.analysis.runs import Passage, Run
from tgalife.curve import Curve
from tgalife.findings import Finding

MASS_RATIO = 2.0
MASS_TIMES_RATE = 100.0
_GAS_NAMES = {"n2": "nitrogen", "ar": "argon", "he": "helium", "o2": "oxygen"}


def mixed_conditions(runs: Sequence[Run]) -> Iterator[Finding]:
    gases = {gas for run in runs if (gas := _gas(run.curve))}
    if len(gases) > 1:
        yield Finding(
            "mixed_conditions",
            f"the runs were made in different gases ({', '.join(sorted(gases))}), which may mean "
            "different chemistry. Analyse each gas apart.",
        )
    masses_mg = [mass_mg for run in runs if (mass_mg := _mass_mg(run.curve))]
    if masses_mg and max(masses_mg) > MASS_RATIO * min(masses_mg):
        yield Finding(
            "mixed_conditions",
            f"the samples weigh from {min(masses_mg):.3g} to {max(masses_mg):.3g} mg, and a larger "
            "one lags and holds its volatiles longer. Repeat with equal masses.",
        )


def large_samples(passages: Sequence[Passage]) -> Iterator[Finding]:
    products = [
        (_mass_mg(passage.run.curve) or 0) * passage.rate_k_per_min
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


def _gas(curve: Curve) -> str | None:
    word = re.match(r"\w+", (curve.info.gas or "").strip().casefold())
    if word is None or word[0] == "gas":
        return None
    return _GAS_NAMES.get(word[0], word[0])


def _mass_mg(curve: Curve) -> float | None:
    return None if curve.info.mass_is_relative or curve.mass_mg[0] <= 0 else float(curve.mass_mg[0])
