"""What is said of an analysis: E, the thermal index, the lives, and what to measure next."""

from collections.abc import Iterator, Sequence

from tgalife.analysis.lifetimes import Lifetime
from tgalife.analysis.results.lifetime import NextRuns, Result
from tgalife.analysis.results.stored import CampaignResult
from tgalife.curve import Curve
from tgalife.kinetics.estimates import Estimate
from tgalife.reports import wording
from tgalife.reports.estimates import Worded, interval_name, life, overall, quantity
from tgalife.reports.layout import Answers, Outline, Section, Table
from tgalife.reports.sections import assurance, e1877, evidence, rating
from tgalife.rounding import duration, significant


def outline(result: Result, curves: Sequence[Curve]) -> Outline:
    main = [_lifetimes(result), *assurance.sections(result.assurance)]
    simulated = result.simulated
    if isinstance(result, CampaignResult):
        main += _decisions(result)
        if result.rte:
            main.append(rating.beside_a_result(result.rte))
            simulated = simulated or result.rte.simulated
    lowest_c = result.lifetimes[0].evidence_down_to_c
    return Outline(
        answer=[_answers(result), *assurance.beside_the_answer(result.assurance)],
        findings=assurance.other_findings(result.findings),
        main=main,
        support=[*evidence.sections(result, curves), e1877.indices_section(result.astm_e1877)],
        advice=[Section(*next_runs(result.next_runs))] if result.next_runs else [],
        caveat=f"The life ends at a loss of {level(result)}. "
        f"{wording.coverage(bool(result.assurance))}",
        next_step=f"Test the extrapolation with a hold or oven ageing below {lowest_c:.0f} °C, "
        "where the evidence ends, and correlate the loss of mass with the property that matters "
        "in service.",
        simulated=simulated,
    )


def level(result: Result) -> str:
    return wording.level(result.settings.level_percent, result.settings.basis)


def energy(result: Result) -> Worded:
    return quantity(overall(result.activation_energy_kj_per_mol, bool(result.assurance)), "kJ/mol")


def thermal_index(result: Result) -> Worded:
    index_c = overall(result.thermal_index_c, bool(result.assurance), result.best_thermal_index_c)
    return quantity(index_c, "°C")


def best_life(row: Lifetime) -> Estimate:
    return overall(row.life_h, bool(row.budget), row.best_life_h)


def which_life(result: Result) -> str:
    """Empty for a result of version 0.1.0."""
    if not result.best_method:
        return ""
    return f"Lives and index are by {assurance.method_in_words(result.best_method)}."


def if_energy_falls(row: Lifetime) -> str:
    return duration(row.life_if_energy_falls_h, 2)


def next_runs(advice: NextRuns) -> tuple[str, list[str]]:
    """A title, and the lines below it."""
    lines = []
    for ramp in advice.ramps:
        stop = f" or {ramp.stop_at_loss_percent:g} % loss" if ramp.stop_at_loss_percent else ""
        lines.append(
            f"{ramp.count} × {ramp.rate_k_per_min:g} K/min from {ramp.from_c:g} to "
            f"{ramp.to_c:g} °C{stop}, {duration(ramp.duration_h, 2)} each."
        )
    outlook = "no ramp fits the time and range"
    if advice.ramps:
        expected = significant(advice.overall_factor_expected or advice.life_factor_expected, 3)
        outlook = f"these should make it {expected}, if no sample waits at its start"
    lines.append(
        f"The life at {advice.service_temperature_c:g} °C is known to a factor of "
        f"{significant(advice.overall_factor_now or advice.life_factor_now, 3)}; {outlook}."
    )
    if hold := advice.hold:
        lines.append(
            f"Afterwards, test it with a hold at {hold.temperature_c:g} °C "
            f"for {hold.duration_h:g} h."
        )
    lines += [
        f"{action.advice} Alone, that gives {significant(action.life_factor_at_best, 3)} at best."
        for action in advice.asks_for
    ]
    return f"The best use of {advice.budget_h:.3g} h more", lines


def _answers(result: Result) -> Answers:
    rows = [
        (wording.ENERGY, energy(result)),
        (wording.thermal_index(result.settings.life_h), thermal_index(result)),
    ]
    if result.prefactor_per_s is not None:
        prefactor = Worded(f"{significant(result.prefactor_per_s, 2)} /s", "")
        rows.append(("Prefactor, if first order", prefactor))
    return Answers(rows, interval_name(bool(result.assurance)))


def _lifetimes(result: Result) -> Section:
    rows = [
        (f"{row.temperature_c:g} °C", *wording.strong(life(best_life(row))), if_energy_falls(row))
        for row in result.lifetimes
    ]
    first = result.lifetimes[0]
    note = (
        f"{which_life(result)} {wording.evidence(first.evidence_down_to_c)} The last column is the "
        f"line's life if E fell to {first.lower_energy_kj_per_mol:.0f} kJ/mol below that."
    ).strip()
    table = Table(
        rows, ("At", "Life", interval_name(bool(result.assurance)), "If E falls"), (2, 3, 6, 3)
    )
    return Section(f"Time to lose {level(result)}", [table, note])


def _decisions(result: CampaignResult) -> Iterator[Section]:
    if result.left_out:
        rows = [(str(run.run_id), run.label, run.reason or "none given") for run in result.left_out]
        yield Section("Runs left out", [Table(rows, ("Run", "Label", "Reason"), (1, 4, 9))])
    if result.settings_reason:
        yield Section("Why the settings were changed", [result.settings_reason])
