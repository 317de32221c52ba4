"""What is said of reaction schemes fitted to all runs."""

from collections.abc import Iterator, Sequence

from tgalife.analysis.results.fit import FitResult, Model, ModelLife
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.models.inference import Reaction
from tgalife.reports import wording
from tgalife.reports.estimates import INTERVAL, Worded, interval_name, life, overall, quantity
from tgalife.reports.layout import Answers, Outline, Section, Strong, Table
from tgalife.reports.sections import assurance
from tgalife.rounding import significant


def outline(fit: FitResult) -> Outline:
    best, level = fit.models[0], wording.level(fit.level_percent, fit.basis)
    about = [
        f"The best scheme is {best.name}. The life ends at a loss of {level}.",
        wording.window(fit.from_c, fit.to_c),
        wording.evidence(fit.lowest_evidence_c),
    ]
    is_assured = bool(fit.assurance)
    if not best.lifetimes:
        about.append("Add --service-temperature for the time to the level.")
    return Outline(
        answer=[
            _answers(best, is_assured),
            " ".join(about),
            *assurance.beside_the_answer(fit.assurance),
        ],
        findings=assurance.other_findings(fit.findings),
        main=[*assurance.sections(fit.assurance), _parameters(best)],
        support=[_ranking(fit.models), *_rivals(fit.models[1:], level, is_assured)],
        caveat="Parameters have the intervals of the scatter, which hold only if the model is right. "
        + wording.coverage(is_assured),
        next_step=f"Test it with a hold below {fit.lowest_evidence_c:.0f} °C, where the evidence "
        "ends.",
        simulated=fit.simulated,
    )


def _life(row: ModelLife, is_assured: bool) -> Worded:
    return life(row.life_h and overall(row.life_h, is_assured))


def _answers(best: Model, is_assured: bool) -> Answers:
    rows = [(f"Life at {row.temperature_c:g} °C", _life(row, is_assured)) for row in best.lifetimes]
    for number, reaction in enumerate(best.reactions, 1):
        name = f"E of reaction {number}" if len(best.reactions) > 1 else wording.ENERGY
        rows.append(
            (name, quantity(overall(reaction.activation_energy_kj_per_mol, is_assured), "kJ/mol"))
        )
    return Answers(rows, interval_name(is_assured))


def _named(reaction: Reaction) -> dict[str, Estimate]:
    every = {
        "E, kJ/mol": reaction.activation_energy_kj_per_mol,
        "log10 A, /s": reaction.log10_prefactor_per_s,
        "Loss, %": reaction.loss_percent,
        "Order": reaction.order,
        "Autocatalysis K": reaction.autocatalysis,
        "Avrami exponent": reaction.avrami_exponent,
    }
    return {name: estimate for name, estimate in every.items() if estimate}


def _parameters(model: Model) -> Section:
    rows = [
        ("" if line else str(number), name, *quantity(estimate))
        for number, reaction in enumerate(model.reactions, 1)
        for line, (name, estimate) in enumerate(_named(reaction).items())
    ]
    table = Table(rows, ("Reaction", "Parameter", "Value", INTERVAL), (2, 3, 3, 4))
    return Section(f"Parameters of {model.name}", [table])


def _ranking(models: Sequence[Model]) -> Section:
    rows = [
        (
            Strong(model.name) if model.contender else model.name,
            str(model.parameter_count),
            f"{model.delta_score:.1f}",
            significant(model.rms_percent, 2),
            significant(model.left_out_rms_percent, 2),
        )
        for model in models
    ]
    head = ("Model", "Values", "Behind by", "Misfit, %", "Left out, %")
    return Section("Models", [Table(rows, head, (2, 1, 1, 1, 1))])


def _rivals(others: Sequence[Model], level: str, is_assured: bool) -> Iterator[Section]:
    lives = [(row, model.name) for model in others for row in model.lifetimes]
    lives.sort(key=lambda pair: pair[0].temperature_c)
    if rows := [
        (f"{row.temperature_c:g} °C", name, *_life(row, is_assured)) for row, name in lives
    ]:
        table = Table(rows, ("At", "Model", "Life", interval_name(is_assured)), (1, 2, 1, 2))
        yield Section(f"Time to lose {level}, by the close rivals", [table])
