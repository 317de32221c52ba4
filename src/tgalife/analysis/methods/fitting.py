"""Curves in, reaction schemes out: ranked, with parameters, lives and doubts."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tgalife.analysis.checks.agreement import scheme_agreement
from tgalife.analysis.checks.fit import fit_findings, reach_findings, rival_findings
from tgalife.analysis.checks.holds import disagreeing_holds
from tgalife.analysis.checks.service import transitions
from tgalife.analysis.levels import at_levels
from tgalife.analysis.results.fit import FitResult, FittedRun, Model, ModelLife
from tgalife.analysis.runs import Run
from tgalife.analysis.settings import Settings, settings_from
from tgalife.analysis.study import Study, curve_list, prepare
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError, refuse
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.models.evidence import history_of, loss_at, spread_times
from tgalife.kinetics.models.inference import Inference, Reaction
from tgalife.kinetics.models.ranking import RIVAL_WITHIN, Ranked, rank
from tgalife.kinetics.models.schemes import SCHEMES
from tgalife.kinetics.models.solver import Solution

_RUNS = (3, 40)
_DRAWN_POINTS = 240
_SUBJECT = "Cannot fit"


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
    )
    listed = curve_list("curves", curves)
    if not _RUNS[0] <= len(listed) <= _RUNS[1]:
        raise InputError(
            f"{_SUBJECT}: give {_RUNS[0]} to {_RUNS[1]} runs, not {len(listed)}, at different "
            "heating rates or hold temperatures."
        )
    return fit_schemes(prepare(listed, settings, subject=_SUBJECT), names)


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
    findings = (
        *disagreeing_holds(study, of_line, runs),
        *study.check([of_line], fitted=runs),
        *(scheme_agreement(of_line, models[0]) if level == settings.level else ()),
        *fit_findings(best, models[0], sources),
        *rival_findings(models),
        *reach_findings(best, windows, settings, lowest_c),
        *transitions(min(every_c), max(every_c), settings),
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
    )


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
