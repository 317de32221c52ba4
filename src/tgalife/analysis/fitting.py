"""Curves in, reaction schemes out: ranked, with parameters, lives and doubts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tgalife.analysis.result import to_document
from tgalife.analysis.runs import kelvin, name_of
from tgalife.analysis.settings import Settings, plain
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError, refuse
from tgalife.findings import Finding
from tgalife.kinetics.crossing import cross, still_losing
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.models.evidence import history_of, loss_at, spread_times
from tgalife.kinetics.models.inference import Inference, Reaction
from tgalife.kinetics.models.ranking import RIVAL_WITHIN, Ranked, rank
from tgalife.kinetics.models.schemes import SCHEMES
from tgalife.kinetics.models.solver import Solution
from tgalife.kinetics.window import Window, find_window
from tgalife.version import VERSION

SCHEMA = 1
_RUNS = (3, 40)
_DRAWN_POINTS = 240
_POOR_FIT = 0.01  # of the largest loss
_LIVES_DIFFER = 1.25
_NARROW_K = 10.0
_FAR_BELOW_K = 100.0


@dataclass(frozen=True)
class ModelLife:
    temperature_c: float
    life_h: Estimate | None  # None if the model never reaches the level


@dataclass(frozen=True)
class Model:
    name: str
    parameter_count: int
    delta_score: float  # each delta is from the first model's
    delta_bic: float
    rms_percent: float
    left_out_rms_percent: float
    contender: bool  # the best, or a close rival; only those have reactions and lives
    reactions: tuple[Reaction, ...]
    lifetimes: tuple[ModelLife, ...]


@dataclass(frozen=True)
class FittedRun:
    source: str
    temperature_offset_k: float
    time_s: tuple[float, ...]
    temperature_c: tuple[float, ...]
    measured_loss_percent: tuple[float, ...]
    fitted_loss_percent: tuple[float, ...]


@dataclass(frozen=True)
class FitResult:
    basis: str
    level_percent: float
    models: tuple[Model, ...]  # best first
    temperature_scatter_k: float
    lowest_evidence_c: float
    findings: tuple[Finding, ...]
    simulated: bool
    runs: tuple[FittedRun, ...]  # by the best model

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema": SCHEMA, "version": VERSION, **to_document(self)}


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
            *_run_findings(curves, sources, windows, settings),
            *_fit_findings(best, models[0], sources),
            *_rival_findings(models),
            *_reach_findings(best, windows, settings, lowest_c),
        ),
        any(curve.info.simulated for curve in curves),
        tuple(_fitted_runs(best, windows, sources)),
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


def _run_findings(
    curves: list[Curve], sources: list[str], windows: list[Window], settings: Settings
) -> Iterator[Finding]:
    for curve, source, window in zip(curves, sources, windows, strict=True):
        for finding in curve.info.findings:
            message = finding.message.removeprefix(f"{source}: ")
            yield Finding(finding.code, f"{source}: {message}", finding.severity)
        if settings.basis == "step" and still_losing(window):
            yield Finding(
                "run_incomplete",
                f"{source}: mass is still falling where the window ends, so its loss is a share "
                "of an unfinished step. Use basis mass, which fits the final loss.",
            )


def _fit_findings(best: Solution, model: Model, sources: list[str]) -> Iterator[Finding]:
    if model.left_out_rms_percent > 100 * _POOR_FIT * best.evidence.most_loss:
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
        f"the {name} of reaction {number}"
        for number, reaction in enumerate(model.reactions, 1)
        for name in _vague(reaction)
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


def _rival_findings(models: tuple[Model, ...]) -> Iterator[Finding]:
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


def _reach_findings(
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
    if (gap_k := lowest_c - min(settings.service_temperatures_c, default=lowest_c)) > _FAR_BELOW_K:
        yield Finding(
            "long_extrapolation",
            f"service is {gap_k:.0f} K below the evidence, where a reaction too slow to show in "
            "these runs may rule. Check with a long hold nearer the service temperature.",
        )
