"""Curves in, reaction schemes out: ranked, with parameters, lives and doubts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tgalife.analysis.checks.agreement import scheme_agreement
from tgalife.analysis.checks.fit import fit_findings, reach_findings, rival_findings
from tgalife.analysis.checks.holds import disagreeing_holds
from tgalife.analysis.checks.service import transitions
from tgalife.analysis.instrument import GivenCalibration, known_from
from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.analysis.preparing import prepare
from tgalife.analysis.refusals import with_file_findings
from tgalife.analysis.results.fit import FitResult, FittedRun, Model, ModelLife
from tgalife.analysis.runs import Run, curve_list
from tgalife.analysis.settings import Settings, settings_from
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty import rivals
from tgalife.analysis.uncertainty.building import line_through, overall_at
from tgalife.analysis.uncertainty.judgement import assure
from tgalife.analysis.uncertainty.overall import Overall
from tgalife.analysis.uncertainty.rivals import Rival
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError, refuse
from tgalife.findings import Finding
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.models.evidence import history_of, loss_at, spread_times
from tgalife.kinetics.models.inference import Inference, Reaction
from tgalife.kinetics.models.ranking import RIVAL_WITHIN, Ranked, rank
from tgalife.kinetics.models.schemes import SCHEMES
from tgalife.kinetics.models.solver import Solution

_RUNS = (3, 40)
_DRAWN_POINTS = 240
_SUBJECT = "Cannot fit"


@with_file_findings
def fit(
    curves: Iterable[Curve],
    *,
    models: Iterable[str] = (),
    level_percent: float = 5,
    service_temperatures_c: Iterable[float] = (),
    basis: str = "mass",
    from_c: float | None = None,
    to_c: float | None = None,
    melting_point_c: float | None = None,
    glass_transition_c: float | None = None,
    service_atmosphere: str = "air",
    corrections: bool = True,
    blanks: Iterable[Curve] = (),
    calibration: GivenCalibration = None,
    instrument_errors: Mapping[str, float] | None = None,
) -> FitResult:
    """Fit reaction schemes to three or more ramps or holds at once, and rank them.

    `models` names the schemes to try; by default, all. The rest is as in `analyze`.
    Raises InputError, listing every problem, when the settings or the curves cannot be used.
    """
    if isinstance(models, str) or not np.iterable(models):
        raise InputError("models must be a list, even of one.")
    names = list(dict.fromkeys(str(name).replace("-", "_") for name in models)) or list(SCHEMES)
    unknown = [name for name in names if name not in SCHEMES]
    choices = ", ".join(SCHEMES)
    refuse(_SUBJECT, [f"there is no model {name!r}; choose from {choices}." for name in unknown])
    settings = settings_from(
        _SUBJECT,
        level_percent=level_percent,
        service_temperatures_c=service_temperatures_c,
        basis=basis,
        from_c=from_c,
        to_c=to_c,
        melting_point_c=melting_point_c,
        glass_transition_c=glass_transition_c,
        corrections=corrections,
        service_atmosphere=service_atmosphere,
    )
    listed = curve_list("curves", curves)
    if not _RUNS[0] <= len(listed) <= _RUNS[1]:
        raise InputError(
            f"{_SUBJECT}: give {_RUNS[0]} to {_RUNS[1]} runs, not {len(listed)}, at different "
            "heating rates or hold temperatures."
        )
    known = known_from(blanks, calibration, instrument_errors)
    return fit_schemes(prepare(listed, settings, subject=_SUBJECT, known=known), names)


def fit_schemes(study: Study, names: Sequence[str]) -> FitResult:
    settings, runs = study.settings, _losing_runs(study)
    windows, sources = [run.window for run in runs], [run.name for run in runs]
    ranked = rank(windows, [SCHEMES[name] for name in names])
    best = ranked[0].solution
    models = tuple(_model(entry, ranked[0], settings) for entry in ranked)
    level = min(settings.level, 0.9 * best.evidence.most_loss)
    (at,) = at_levels(runs, [level])
    evidence_c = [passage.temperature_c for passage in at.passages]
    lowest_c = min([*evidence_c, best.evidence.history.reference_k - ZERO_CELSIUS_K])
    every_c = [lowest_c, *evidence_c, *settings.service_temperatures_c]
    of_line = study.at_level(level)
    findings: tuple[Finding, ...] = (
        *disagreeing_holds(study, of_line, runs),
        *study.check([of_line], fitted=runs),
        *(scheme_agreement(of_line, models[0]) if level == settings.level else ()),
        *fit_findings(ranked[0], models[0], sources),
        *rival_findings(models),
        *reach_findings(best, windows, settings, lowest_c),
        *transitions(min(every_c), max(every_c), settings),
    )
    assurance = None
    if overall := overall_at(study, of_line, _rivals(study, of_line, ranked)):
        models = tuple(_widened(model, overall) for model in models)
        lives = [(row.temperature_c, row.life_h) for row in models[0].lifetimes if row.life_h]
        at_c, life_h = min(lives, key=lambda life: life[0], default=(lowest_c, None))
        at_k = at_c + ZERO_CELSIUS_K
        reckoning = overall.of_time(life_h, at_k)
        assurance, findings = assure(
            study, overall, at_k, reckoning, findings, partial(line_through, level)
        )
    return FitResult(
        basis=settings.basis,
        level_percent=settings.level_percent,
        models=models,
        temperature_scatter_k=best.evidence.scatter_k,
        lowest_evidence_c=lowest_c,
        findings=findings,
        simulated=study.simulated,
        runs=tuple(_fitted_runs(best, windows, sources)),
        from_c=settings.from_c,
        to_c=settings.to_c,
        assurance=assurance,
    )


def _rivals(study: Study, at: AtLevel, ranked: Sequence[Ranked]) -> list[Rival]:
    """The close ones among the schemes; and where none fits closely, the line, which needs none."""
    if at.level != study.settings.level:  # it lies beyond the runs, so only the schemes reach it
        return rivals.of_schemes(ranked, study.settings.level)
    schemes = rivals.of_schemes(ranked, at.level)
    return schemes if schemes and schemes[0].is_close_fit else [*schemes, *rivals.of_line(at)]


def _widened(model: Model, overall: Overall) -> Model:
    lives = tuple(
        replace(row, life_h=overall.time(row.life_h, row.temperature_c + ZERO_CELSIUS_K))
        if row.life_h
        else row
        for row in model.lifetimes
    )
    reactions = tuple(
        replace(one, activation_energy_kj_per_mol=overall.energy(one.activation_energy_kj_per_mol))
        for one in model.reactions
    )
    return replace(model, lifetimes=lives, reactions=reactions)


def _losing_runs(study: Study) -> list[Run]:
    """A hold beside ramps may rightly lose nothing."""

    def loses(run: Run) -> bool:
        return run.most_loss > max(10 * run.window.loss_noise, 1e-6)

    problem = "no mass is lost in the window. Move it, or leave the run out."
    refuse(_SUBJECT, [f"{run.name}: {problem}" for run in study.line_runs if not loses(run)])
    return list(study.runs)


def _model(entry: Ranked, best: Ranked, settings: Settings) -> Model:
    solution = entry.solution
    reactions: tuple[Reaction, ...] = ()
    lives: tuple[ModelLife, ...] = ()
    if contender := entry.score - best.score < RIVAL_WITHIN:
        inference, level = Inference(solution), settings.level_percent / 100
        reactions = inference.reactions()
        lives = tuple(
            ModelLife(at_c, inference.life_h(at_c + ZERO_CELSIUS_K, level))
            for at_c in settings.service_temperatures_c
        )
    return Model(
        solution.scheme.name,
        solution.values.size,
        entry.score - best.score,
        entry.bic - best.bic,
        100 * math.sqrt(np.mean(solution.residuals() ** 2)),
        100 * entry.left_out_rms,
        contender,
        reactions,
        lives,
    )


def _fitted_runs(best: Solution, windows: list[Window], sources: list[str]) -> Iterator[FittedRun]:
    times_s = np.array([spread_times(window, _DRAWN_POINTS) for window in windows])
    history = history_of(windows, times_s, best.evidence.history.reference_k)
    fitted = history.loss(best.scheme, best.values[None], best.offsets_k[None])[0]
    for index, (window, time_s) in enumerate(zip(windows, times_s, strict=True)):
        yield FittedRun(
            sources[index],
            float(best.offsets_k[index]),
            _rounded(time_s),
            _rounded(np.interp(time_s, window.time_s, window.temperature_k) - ZERO_CELSIUS_K),
            _rounded(100 * loss_at(window, time_s)),
            _rounded(100 * fitted[index]),
        )


def _rounded(values: Floats) -> tuple[float, ...]:
    return tuple(values.round(4).tolist())
