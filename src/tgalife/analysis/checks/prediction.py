"""Doubts about a prediction from slices of loss."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tgalife.analysis.checks.line import UNCERTAIN, UNRELIABLE
from tgalife.analysis.checks.service import EXTRAPOLATION_K
from tgalife.analysis.results.prediction import Evidence
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.findings import Finding
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.forecast import Forecast
from tgalife.kinetics.life.slices import Slices


def loose_energy(
    slices: Slices, forecasts: Sequence[Forecast], levels: Floats
) -> Iterator[Finding]:
    """A slice counts by its share of the predicted time; without a service, by that of the loss."""
    weights = [forecast.time_shares(levels) for forecast in forecasts]
    weights = weights or [slices.shares(levels) * np.diff(slices.edges)]
    for limit in (UNRELIABLE, UNCERTAIN):
        is_loose = slices.looseness > limit
        mostly = np.any([each @ is_loose > each.sum(axis=1) / 2 for each in weights], axis=0)
        if mostly.any():
            yield Finding(
                "energy_uncertain",
                f"for most of the time to {_listed(100 * levels[mostly])} % loss, the activation "
                f"energy's interval is wider than ±{100 * limit:g} %. Add replicates and a wider "
                "span of rates, or start the window after an early step.",
                "unreliable" if limit == UNRELIABLE else "caution",
            )
            return


def pooled_slices(slices: Slices, up_to_level: float) -> Iterator[Finding]:
    if pools := [pool for pool in slices.pools if pool.from_loss < up_to_level]:
        listed = "; ".join(
            f"from {100 * pool.from_loss:.3g} to {100 * pool.to_loss:.3g} % loss, "
            f"{R * pool.energy_k / 1000:.0f} kJ/mol in place of up to {R * pool.wildest_k / 1000:.0f}"
            for pool in pools[:3]
        )
        yield Finding(
            "energy_pooled",
            f"thin slices with an E far above their neighbours' share that of a wider stretch: "
            f"{listed}. A window's start or a lull between steps gives such values. If they are "
            "real, colder times are longer than shown.",
            "note",
        )


def extrapolation(name: str, forecast: Forecast, evidence: Sequence[Evidence]) -> Iterator[Finding]:
    percents = np.array([row.level_percent for row in evidence])
    ruling_c = forecast.ruling_k(percents / 100) - ZERO_CELSIUS_K
    below_k = np.array([row.lowest_c for row in evidence]) - ruling_c
    above_k = ruling_c - np.array([row.highest_c for row in evidence])
    for side, gaps_k, risk in (
        ("below", below_k, "a process with a lower E could rule unseen"),
        ("above", above_k, "heat flow may set the pace"),
    ):
        if (is_far := gaps_k > EXTRAPOLATION_K).any():
            yield Finding(
                "long_extrapolation",
                f"{name}: for {_listed(percents[is_far])} % loss, the ageing happens up to "
                f"{gaps_k[is_far].max():.0f} K {side} the evidence, where {risk}. "
                "Check with a hold nearer the service temperature.",
            )


def _listed(percents: Iterable[float]) -> str:
    return ", ".join(f"{percent:g}" for percent in percents)
