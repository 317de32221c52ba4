"""What is said of how far a life can be trusted: two judgements, the budget and the corrections."""

import math
from collections.abc import Iterator, Sequence

from tgalife.analysis.checks.conditions import atmosphere_in_words
from tgalife.analysis.results.assurance import Assurance
from tgalife.analysis.uncertainty.judgement import CARRIES_FACTOR
from tgalife.findings import Finding
from tgalife.reports.layout import Alarming, Block, Section, Strong, Table, sentence
from tgalife.rounding import duration, significant

_METHODS = {
    "line": "the straight Arrhenius line",
    "line_and_hold": "the straight line, moved by what the hold showed",
    "isoconversional": "the isoconversional prediction",
    "hold": "that prediction, moved by what the hold showed",
}
_MEASUREMENT = {"sound": "Yes", "doubtful": "In doubt", "unsound": "No"}


def method_in_words(method: str) -> str:
    return _METHODS.get(method, f"the fitted scheme {method}")


def judgements(assurance: Assurance | None) -> list[tuple[str, str]]:
    """Questions with their answers; none for a result of version 0.1.0."""
    if assurance is None:
        return []
    sound = _MEASUREMENT[assurance.measurement]
    if codes := ", ".join(assurance.measurement_findings):
        sound += f" ({codes})"
    within = f"within a factor of {CARRIES_FACTOR:g}"
    carries = f"To no temperature {within}"
    if assurance.carries_down_to_c is not None:
        carries = f"Down to {assurance.carries_down_to_c:g} °C, {within}"
    return [("Is the measurement sound?", sound), ("How far does it carry?", carries)]


def atmosphere(assurance: Assurance | None) -> str | None:
    words = assurance and atmosphere_in_words(assurance.measured_in, assurance.service_atmosphere)
    return sentence(words) if words else None


def other_findings(findings: Sequence[Finding]) -> list[Finding]:
    """Without the one that stands beside the answer."""
    return [finding for finding in findings if finding.code != "other_atmosphere"]


def beside_the_answer(assurance: Assurance | None) -> Iterator[Block]:
    if assurance is None:
        return
    (sound, carries), style = judgements(assurance), Strong
    if assurance.measurement == "unsound":
        style = Alarming
    yield Table([(sound[0], style(sound[1])), (carries[0], Strong(carries[1]))], widths=(5, 7))
    if words := atmosphere(assurance):
        yield words


def sections(assurance: Assurance | None) -> Iterator[Section]:
    if assurance is None:
        return
    yield _budget(assurance)
    if assurance.corrections:
        rows = [
            (
                sentence(one.description),
                f"× {significant(one.life_factor, 3)}" if one.life_factor else "-",
            )
            for one in assurance.corrections
        ]
        head = ("Correction", f"Life at {assurance.temperature_c:.0f} °C")
        yield Section("Corrections", [Table(rows, head, (4, 1))])
    if assurance.lives_by_method:
        rows = [
            (sentence(method_in_words(one.method)), duration(one.life_h, 2) if one.life_h else "-")
            for one in assurance.lives_by_method
        ]
        head = ("Method", f"Life at {assurance.temperature_c:.0f} °C")
        note = "One activation energy does not fit, so the overall interval covers all of these."
        yield Section("Lives that the runs support", [Table(rows, head, (3, 2)), note])


def _budget(assurance: Assurance) -> Section:
    budget, allowed = assurance.budget, assurance.allowance
    known = assurance.calibration.name if assurance.calibration else "not calibrated"
    sources = [
        ("Scatter", budget.scatter, "of the runs"),
        ("Offset", budget.offset, f"σ {allowed.offset_sd_k:.2g} K; {known}"),
        ("Lag", budget.lag, f"σ {allowed.lag_sd_s:.2g} s; {known}"),
        (
            "Sample mass",
            budget.sample_mass,
            f"σ {allowed.mass_effect_sd_k_per_mg:.2g} K for each mg",
        ),
        ("Baseline", budget.baseline, "buoyancy and drift"),
        ("Model", budget.model, f"σ {allowed.energy_sd_percent:.2g} % of E beyond the evidence"),
    ]
    whole = sum(math.log(factor) ** 2 for _, factor, _ in sources) or 1
    rows = [
        (name, significant(factor, 3), f"{100 * math.log(factor) ** 2 / whole:.0f} %", basis)
        for name, factor, basis in sorted(sources, key=lambda source: -source[1])
    ]
    best = assurance.actions[0]
    title = (
        f"Why the time to {assurance.level_percent:g} % at {assurance.temperature_c:.0f} °C is "
        f"known to a factor of {significant(assurance.life_factor, 3)}"
    )
    advice = (
        f"What would narrow it most: {best.advice} At best, the factor falls to "
        f"{significant(best.life_factor_at_best, 3)}."
    )
    return Section(
        title, [Table(rows, ("Source", "Factor", "Share", "From"), (2, 1.5, 1.5, 6)), advice]
    )
