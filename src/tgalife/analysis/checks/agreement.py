"""Whether the straight line of `analyze` gives the life that `predict` and `fit` give."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tgalife.analysis.checks.runs import late_starter
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.results.fit import Model
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.findings import Finding, Severity
from tgalife.kinetics.estimates import exp_or_none
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.slices import Slices
from tgalife.replicates import MIN_DISTINCT_RATES
from tgalife.rounding import duration

DISAGREE, CONTRADICT = 3.0, 10.0  # ratios of the two lives
PROBE_K = 100.0  # they are also compared so far below the evidence, whatever was asked


@dataclass(frozen=True)
class _Pair:
    at: AtLevel
    temperature_k: float
    line_log_h: float
    other_log_h: float

    @property
    def gap(self) -> float:
        return abs(self.other_log_h - self.line_log_h)


def agreement(
    slices: Slices, asked: Sequence[tuple[AtLevel, Sequence[float]]]
) -> Iterator[Finding]:
    """`asked` has each level with the temperatures, in kelvin, at which its life is wanted."""
    in_service, probed = [], []
    for at, temperatures_k in asked:
        if at.life_line is None or at.level > slices.edges[-1]:
            continue
        probe_k = max(min(passage.temperature_k for passage in at.passages) - PROBE_K, 1)
        *wanted, probe = (
            _Pair(at, at_k, at.life_line.line.at(1 / at_k), slices.log_hours(at.level, at_k))
            for at_k in (*temperatures_k, probe_k)
        )
        in_service += [pair for pair in wanted if pair.gap > math.log(DISAGREE)]
        probed += [probe] if probe.gap > math.log(DISAGREE) else []
    if in_service:
        is_grave = max(pair.gap for pair in in_service) > math.log(CONTRADICT)
        yield _finding(slices, in_service, "unreliable" if is_grave else "caution")
    elif probed:
        yield _finding(slices, probed, "note")
    lineless = [at for at, _ in asked if at.distinct >= MIN_DISTINCT_RATES and not at.life_line]
    if lineless:
        yield Finding(
            "methods_disagree",
            f"at {_listed(lineless)} % loss, faster or hotter runs do not follow one another in "
            "order, so `analyze` finds no activation energy there. Choose a higher level, or start "
            "the window after an early step.",
            "unreliable",
        )


def scheme_agreement(at: AtLevel, model: Model) -> Iterator[Finding]:
    if at.life_line is None:
        return
    pairs = [
        _Pair(at, at_k, at.life_line.line.at(1 / at_k), math.log(life.life_h.value))
        for life in model.lifetimes
        if life.life_h and life.life_h.value
        for at_k in [life.temperature_c + ZERO_CELSIUS_K]
    ]
    worst = max(pairs, key=lambda pair: pair.gap, default=None)
    if worst and worst.gap > math.log(DISAGREE):
        yield Finding(
            "methods_disagree",
            f"{_both_lives(worst)} by the scheme {model.name}. The line has one E, and the scheme "
            "holds only if it is the right one. Plan on the shorter life, and test it with a hold.",
        )


def _both_lives(pair: _Pair) -> str:
    by_line, by_other = (duration(exp_or_none(h), 2) for h in (pair.line_log_h, pair.other_log_h))
    return (
        f"to lose {100 * pair.at.level:g} % at {pair.temperature_k - ZERO_CELSIUS_K:.0f} °C takes "
        f"{by_line} by the straight line of `analyze`, but {by_other}"
    )


def _finding(slices: Slices, pairs: list[_Pair], severity: Severity) -> Finding:
    worst = max(pairs, key=lambda pair: pair.gap)
    others = [pair.at for pair in pairs if pair.at is not worst.at]
    also = f" They differ at {_listed(others)} % too." if others else ""
    return Finding(
        "methods_disagree",
        f"{_both_lives(worst)} by the slices of `predict`.{also} {_why(slices, worst)}",
        severity,
    )


def _why(slices: Slices, pair: _Pair) -> str:
    at, energy = pair.at, pair.at.energy_kj_per_mol or 0
    ruling = slices.slowest(at.level, pair.temperature_k)
    ruling_energy = R * float(slices.fit.energy_k[ruling]) / 1000
    from_percent, to_percent = 100 * slices.edges[[ruling, ruling + 1]]
    energies = (
        f"The line has E = {energy:.0f} kJ/mol, and the slowest slice, from {from_percent:.3g} to "
        f"{to_percent:.3g} % loss, has {ruling_energy:.0f}"
    )
    if any(pool.from_loss <= slices.edges[ruling] < pool.to_loss for pool in slices.pools):
        energies += " when pooled with its neighbours"
    ramps = [passage for passage in at.passages if passage.is_on_ramp]
    if late_starter(ramps, min(energy, ruling_energy)):
        return f"{energies}, since the window starts within the reaction. Start it colder."
    return (
        f"{energies}, so no one process leads up to this level. Plan on the shorter life, and "
        "test it with a hold."
    )


def _listed(levels: Sequence[AtLevel]) -> str:
    return ", ".join(dict.fromkeys(f"{100 * at.level:g}" for at in levels))
