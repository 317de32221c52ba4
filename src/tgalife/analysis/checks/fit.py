"""Doubts about a fit."""

import math
from collections.abc import Iterator

import numpy as np

from tgalife.analysis.checks.service import EXTRAPOLATION_K
from tgalife.analysis.results.fit import Model
from tgalife.analysis.settings import Settings
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.models.inference import Reaction
from tgalife.kinetics.models.ranking import Ranked
from tgalife.kinetics.models.solver import Solution

_POOR_FIT = 0.01  # of the largest loss
_LIVES_DIFFER = 1.25
_NARROW_K = 10.0


def is_poor(entry: Ranked) -> bool:
    return entry.left_out_rms > _POOR_FIT * entry.solution.evidence.most_loss


def fit_findings(first: Ranked, model: Model, sources: list[str]) -> Iterator[Finding]:
    best = first.solution
    if is_poor(first):
        yield Finding(
            "poor_fit",
            f"even {model.name} misses a run left out by {model.left_out_rms_percent:.2g} % of "
            "loss (rms), so its intervals are too narrow. Narrow the window to one step, check "
            "that the runs are alike, and compare with `tgalife analyze`, which needs no model.",
        )
    if not best.converged:
        yield Finding(
            "fit_unsettled",
            f"the fit of {model.name} was still improving when it was stopped, as happens when "
            "the runs cannot fix every parameter. Try a simpler model with --model.",
        )
    worst = int(np.abs(best.offsets_k).argmax())
    if abs(best.offsets_k[worst]) > 3 * best.evidence.scatter_k:
        yield Finding(
            "large_offset",
            f"{sources[worst]}: {model.name} fits only with this run's temperature moved by "
            f"{best.offsets_k[worst]:+.1f} K, where the runs scatter by "
            f"{best.evidence.scatter_k:.1f} K. Repeat it; if it repeats, distrust the model.",
        )
    if vague := [
        f"reaction {number} ({names})"
        for number, reaction in enumerate(model.reactions, 1)
        if (names := ", ".join(_vague(reaction)))
    ]:
        yield Finding(
            "parameters_indistinct",
            f"in {model.name}, the runs do not fix {', '.join(vague)}: other parameters can make "
            "up for a change. Do not quote these values. Widen the range of heating rates, add "
            "a hold, run to the end of the loss, or choose a simpler model.",
        )


def _vague(reaction: Reaction) -> Iterator[str]:
    """Those whose interval is wider than ±25 %, or ±0.5 for an order or an exponent."""
    for name, estimate, widest in (
        ("energy", reaction.activation_energy_kj_per_mol, None),
        ("loss", reaction.loss_percent, None),
        ("order", reaction.order, 1.0),
        ("autocatalysis", reaction.autocatalysis, None),
        ("exponent", reaction.avrami_exponent, 1.0),
    ):
        if estimate:
            width = (estimate.high or math.inf) - (estimate.low or 0)
            if width > (widest or 0.5 * (estimate.value or 0)):
                yield name


def rival_findings(models: tuple[Model, ...]) -> Iterator[Finding]:
    contenders = [model for model in models if model.contender]
    if len(contenders) < 2:
        return
    seen = f"the runs cannot tell apart {', '.join(model.name for model in contenders)}"
    for lives in zip(*(model.lifetimes for model in contenders), strict=True):
        hours = [(life.life_h and life.life_h.value) or math.inf for life in lives]
        if max(hours) > _LIVES_DIFFER * min(hours):
            yield Finding(
                "models_indistinct",
                f"{seen}, and their lives at {lives[0].temperature_c:g} °C differ by more than "
                "a quarter. Plan on the shortest, and add a slower ramp or a long hold.",
            )
            return
    agree = ", but their lives agree" if contenders[0].lifetimes else ""
    message = f"{seen}{agree}. Do not read the first as the mechanism."
    yield Finding("models_indistinct", message, "note")


def reach_findings(
    best: Solution, windows: list[Window], settings: Settings, lowest_c: float
) -> Iterator[Finding]:
    common = np.array([min(float(window.loss.max()) for window in windows) / 2])
    if np.ptp([cross(window, common).temperature_k for window in windows]) < _NARROW_K:
        yield Finding(
            "narrow_rates",
            f"all runs lose their mass within {_NARROW_K:g} K of each other, so the energy rests "
            "on the assumed shape of the curve. Add runs ten times slower or faster.",
            "unreliable",
        )
    if settings.level_percent > 100 * best.evidence.most_loss:
        yield Finding(
            "level_not_reached",
            f"no run loses more than {100 * best.evidence.most_loss:.3g} %, so the time to "
            f"{settings.level_percent:g} % rests on the model alone. Lower the level, or heat on.",
        )
    if (
        gap_k := lowest_c - min(settings.service_temperatures_c, default=lowest_c)
    ) > EXTRAPOLATION_K:
        yield Finding(
            "long_extrapolation",
            f"service is {gap_k:.0f} K below the evidence, where a reaction too slow to show in "
            "these runs may rule. Check with a long hold nearer the service temperature.",
        )
