"""Curves in, reaction schemes out: ranked, with parameters, lives and doubts."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from tgalife.analysis.checks.fit import fit_findings, reach_findings, rival_findings
from tgalife.analysis.methods.profile import unfinished_steps
from tgalife.analysis.results.fit import FitResult, FittedRun, Model, ModelLife
from tgalife.analysis.runs import file_findings, kelvin, name_of
from tgalife.analysis.settings import Settings, plain
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError, refuse
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.curves.window import Window, find_window
from tgalife.kinetics.models.evidence import history_of, loss_at, spread_times
from tgalife.kinetics.models.inference import Inference, Reaction
from tgalife.kinetics.models.ranking import RIVAL_WITHIN, Ranked, rank
from tgalife.kinetics.models.schemes import SCHEMES
from tgalife.kinetics.models.solver import Solution

_RUNS = (3, 40)
_DRAWN_POINTS = 240


def fit(
    curves: Iterable[Curve],
    *,
    models: Iterable[str] = (),
    level_percent: float = 5,
    service_temperatures_c: Iterable[float] = (),
    basis: str = "mass",
    from_c: float | None = None,
    to_c: float | None = None,
) -> FitResult:
    """Fit reaction schemes to three or more ramps or holds at once, and rank them.

    `models` names the schemes to try; by default, all. The rest is as in `analyze`.
    Raises InputError, listing every problem, when the settings or the curves cannot be used.
    """
    for name, value in (("models", models), ("service_temperatures_c", service_temperatures_c)):
        if isinstance(value, str) or not np.iterable(value):
            raise InputError(f"{name} must be a list, even of one.")
    names = list(dict.fromkeys(str(name).replace("-", "_") for name in models)) or list(SCHEMES)
    settings = Settings(
        level_percent=plain(level_percent),
        service_temperatures_c=tuple(map(plain, service_temperatures_c)),
        life_h=1.0,  # a fit gives no thermal index
        basis=plain(basis),
        from_c=plain(from_c),
        to_c=plain(to_c),
        reference_temperature_c=None,
        reference_life_h=None,
    )
    unknown = [
        f"there is no model {name!r}; choose from {', '.join(SCHEMES)}."
        for name in names
        if name not in SCHEMES
    ]
    refuse("Cannot fit", [*unknown, *settings.problems()])
    listed = list(curves) if np.iterable(curves) else None
    if listed is None or not all(isinstance(curve, Curve) for curve in listed):
        raise InputError("curves must be a list of Curve; read each file with tgalife.read.")
    return _fit(listed, names, settings)


def _fit(curves: list[Curve], names: list[str], settings: Settings) -> FitResult:
    windows = _windows(curves, settings)
    ranked = rank(windows, [SCHEMES[name] for name in names])
    best = ranked[0].solution
    models = tuple(_model(entry, ranked[0], settings) for entry in ranked)
    sources = [name_of(index, curve) for index, curve in enumerate(curves)]
    level = min(settings.level_percent / 100, 0.9 * best.evidence.most_loss)
    level_k = np.array([cross(window, np.array([level])).temperature_k[0] for window in windows])
    lowest_c = float(np.nanmin(level_k, initial=best.evidence.history.reference_k)) - ZERO_CELSIUS_K
    return FitResult(
        settings.basis,
        settings.level_percent,
        models,
        best.evidence.scatter_k,
        lowest_c,
        (
            *file_findings(curves),
            *unfinished_steps(curves, windows, settings.basis),
            *fit_findings(best, models[0], sources),
            *rival_findings(models),
            *reach_findings(best, windows, settings, lowest_c),
        ),
        any(curve.info.simulated for curve in curves),
        tuple(_fitted_runs(best, windows, sources)),
        settings.from_c,
        settings.to_c,
    )


def _windows(curves: list[Curve], settings: Settings) -> list[Window]:
    if not _RUNS[0] <= len(curves) <= _RUNS[1]:
        raise InputError(
            f"Cannot fit: give {_RUNS[0]} to {_RUNS[1]} runs, not {len(curves)}, at different "
            "heating rates or hold temperatures."
        )
    windows, problems = [], []
    for index, curve in enumerate(curves):
        try:
            window = find_window(
                curve, settings.basis, kelvin(settings.from_c), kelvin(settings.to_c)
            )
            if window.loss.max() <= max(10 * window.loss_noise, 1e-6):
                raise InputError("no mass is lost in the window. Move it, or leave the run out.")
            windows.append(window)
        except InputError as error:
            problems.append(f"{name_of(index, curve)}: {error}")
    refuse("Cannot fit", problems)
    return windows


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
