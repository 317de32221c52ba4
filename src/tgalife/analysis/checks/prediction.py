"""Doubts about a prediction from slices of loss."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tgalife.analysis.checks.line import UNCERTAIN, UNRELIABLE
from tgalife.analysis.checks.service import EXTRAPOLATION_K
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.results.prediction import Evidence
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.findings import Finding
from tgalife.kinetics.estimates import exp_capped
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.forecast import Forecast
from tgalife.kinetics.life.slices import Slices
from tgalife.rounding import significant

LOOSE_SHARE = 1 / 3  # of the time
POOLING_MATTERS = 1.5  # a ratio of times


def loose_energy(
    slices: Slices, forecasts: Sequence[Forecast], levels: Floats
) -> Iterator[Finding]:
    """A slice counts by its share of the predicted time; without a service, by that of the loss."""
    weights = [forecast.time_shares(levels) for forecast in forecasts]
    weights = weights or [slices.shares(levels) * np.diff(slices.edges)]
    for limit in (UNRELIABLE, UNCERTAIN):
        is_loose = slices.looseness > limit
        mostly = np.any(
            [each @ is_loose > LOOSE_SHARE * each.sum(axis=1) for each in weights], axis=0
        )
        if mostly.any():
            yield Finding(
                "energy_uncertain",
                f"for much of the time to {_listed(100 * levels[mostly])} % loss, the activation "
                f"energy's interval is wider than ±{100 * limit:g} %. Add replicates and a wider "
                "span of rates, or start the window after an early step.",
                "unreliable" if limit == UNRELIABLE else "caution",
            )
            return


def pooled_slices(
    slices: Slices, asked: Sequence[tuple[AtLevel, Sequence[float]]]
) -> Iterator[Finding]:
    """`asked` is as for `agreement`."""
    highest = max(at.level for at, _ in asked)
    pools = [pool for pool in slices.pools if pool.from_loss < highest]
    if not (pools and slices.unpooled):
        return
    listed = "; ".join(
        f"from {100 * pool.from_loss:.3g} to {100 * pool.to_loss:.3g} % loss, "
        f"{R * pool.energy_k / 1000:.0f} kJ/mol in place of up to {R * pool.wildest_k / 1000:.0f}"
        for pool in pools[:3]
    )
    message = (
        f"thin slices with an E far above their neighbours' take that of a wider stretch: {listed}."
    )
    effects = [
        (slices.unpooled.log_hours(at.level, at_k) - slices.log_hours(at.level, at_k), at.level)
        for at, temperatures_k in asked
        for at_k in temperatures_k
    ]
    log_factor, level = max(effects, default=(0.0, 0.0))
    if log_factor < math.log(POOLING_MATTERS):
        yield Finding("energy_pooled", f"{message} It matters little here.", "note")
        return
    factor = significant(exp_capped(log_factor), 2)
    yield Finding(
        "energy_pooled",
        f"{message} A window that starts within a loss, or a lull between steps, gives such values. "
        f"Were they real, {100 * level:g} % loss would take {factor} times as long. Test it with a hold.",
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
