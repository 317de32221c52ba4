"""Loss in service from curves: at a temperature, along a log, or over a duty cycle."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from tgalife.analysis import histories
from tgalife.analysis.checks.agreement import agreement
from tgalife.analysis.checks.holds import disagreeing_holds, hold_findings
from tgalife.analysis.checks.prediction import extrapolation, loose_energy, pooled_slices
from tgalife.analysis.checks.service import transitions
from tgalife.analysis.instrument import GivenCalibration, known_from
from tgalife.analysis.levels import at_levels
from tgalife.analysis.methods.profile import NO_ENERGY
from tgalife.analysis.preparing import prepare
from tgalife.analysis.refusals import with_file_findings
from tgalife.analysis.results.prediction import (
    Evidence,
    Hold,
    LossAtTime,
    Prediction,
    Service,
    TimeToLevel,
)
from tgalife.analysis.runs import USUAL_MASS_MG, Run, curve_list
from tgalife.analysis.settings import numbers, settings_from
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.predictions import PredictionErrors
from tgalife.analysis.windows import corrected_like, of_tested_hold
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.window import Basis
from tgalife.kinetics.life.forecast import Forecast
from tgalife.kinetics.life.history import History
from tgalife.kinetics.life.holds import compare_hold
from tgalife.kinetics.life.slices import Slices, slice_loss

_SUBJECT = "Cannot predict"
_USUAL_LEVELS_PERCENT = np.array([1.0, 2, 5, 10, 20, 30, 50, 70, 90])
_MOST_CHECKED_LEVELS = 12


@with_file_findings
def predict(
    curves: Iterable[Curve],
    *,
    temperatures_c: Iterable[float] = (),
    service_temperatures_c: Iterable[float] = (),
    cycle: Iterable[tuple[float, float]] = (),
    log: tuple[ArrayLike, ArrayLike] | None = None,
    repeat_log: bool = False,
    holds: Iterable[Curve] = (),
    levels_percent: Iterable[float] = (),
    times_h: Iterable[float] = (),
    basis: Basis = "mass",
    from_c: float | None = None,
    to_c: float | None = None,
    melting_point_c: float | None = None,
    glass_transition_c: float | None = None,
    service_atmosphere: str = "air",
    corrections: bool = True,
    blanks: Iterable[Curve] = (),
    calibration: GivenCalibration = None,
    instrument_errors: Mapping[str, float] | None = None,
) -> Prediction:
    """Time to each level, and loss at each time, with 95 % intervals.

    Service is each of `service_temperatures_c` (also named `temperatures_c`); a `cycle` of
    (hours, °C) steps, repeated for ever; or a `log` of (time_s, temperature_k) arrays. Each of
    `holds` is predicted along its own temperature and compared. The rest is as for `analyze`.
    Raises InputError.
    """
    runs, measured = curve_list("curves", curves), curve_list("holds", holds)
    services = dict(
        [
            *histories.constant(temperatures_c),
            *histories.constant(service_temperatures_c),
            *histories.cycled(cycle),
            *histories.logged(log, repeat_log),
        ]
    )
    if not services and not measured:
        raise InputError("nothing to predict for; give a temperature, a log, a cycle or a hold.")
    asked_percent = numbers("the list of levels", levels_percent, 0, 100)
    at_h = histories.hours("times", times_h)
    settings = settings_from(
        _SUBJECT,
        basis=basis,
        from_c=from_c,
        to_c=to_c,
        melting_point_c=melting_point_c,
        glass_transition_c=glass_transition_c,
        corrections=corrections,
        service_atmosphere=service_atmosphere,
    )
    known = known_from(blanks, calibration, instrument_errors)
    study = prepare(runs, settings, subject=_SUBJECT, known=known, tested=measured)
    return predict_service(study, services, asked_percent, at_h)


def predict_service(
    study: Study,
    services: Mapping[str, History],
    asked_percent: Floats,
    at_h: Floats,
) -> Prediction:
    study.require_three_runs(_SUBJECT)
    runs = study.runs_up_to(asked_percent.max() / 100 if asked_percent.size else 1)
    if (slices := slice_loss([run.window for run in runs])) is None:
        raise InputError(f"{_SUBJECT}: {NO_ENERGY}")
    percent = _levels(asked_percent, 100 * slices.edges[-1])
    used = {run.index for run in runs}
    tested = [*study.tested, *(run for run in study.runs if run.index not in used)]
    errors = PredictionErrors(study, slices, percent / 100)
    compared = tuple(_hold(study, runs, slices, run, percent, errors) for run in tested)
    errors.learn_from([row for hold in compared for row in hold.levels])
    evidence = _evidence(runs, compared, percent)
    forecasts = {name: Forecast(slices, history) for name, history in services.items()}
    findings = [
        *(finding for hold in compared for finding in hold_findings(hold.source, hold.levels)),
        *_findings(study, runs, slices, forecasts, percent / 100, evidence),
    ]
    predictions = tuple(
        _service(name, forecasts[name], history.end_s / 3600, errors, percent, at_h)
        for name, history in services.items()
    )
    assurance, weighed = errors.assure(list(forecasts.values()), findings)
    return Prediction(
        basis=study.settings.basis,
        predictions=predictions,
        holds=compared,
        evidence=evidence,
        most_loss_percent=100 * float(slices.edges[-1]),
        findings=weighed,
        simulated=study.simulated,
        from_c=study.settings.from_c,
        to_c=study.settings.to_c,
        assurance=assurance,
    )


def _levels(asked: Floats, most_percent: float) -> Floats:
    if (asked > most_percent).any():
        raise InputError(
            f"the runs give an activation energy only up to {most_percent:.3g} % loss, short of "
            f"the level of {asked.max():g} %. Choose a lower level, or heat further."
        )
    if asked.size:
        return np.unique(asked)
    usual = _USUAL_LEVELS_PERCENT[most_percent >= _USUAL_LEVELS_PERCENT]
    return usual if usual.size else np.array([most_percent / 2])


def _service(
    name: str,
    forecast: Forecast,
    end_h: float,
    errors: PredictionErrors,
    percent: Floats,
    at_h: Floats,
) -> Service:
    ends_h = end_h if np.isfinite(end_h) else None
    if (at_h > end_h * (1 + 1e-9)).any():
        raise InputError(
            f"the log ends after {end_h:.4g} h, before {at_h.max():g} h. "
            "Repeat it, or ask for an earlier time."
        )
    at_h = np.unique(at_h if ends_h is None else np.append(at_h, ends_h))
    levels = np.concatenate([percent / 100, errors.slices.edges[1:]])
    times = tuple(
        map(TimeToLevel, (100 * levels).round(10).tolist(), errors.hours_to(forecast, levels))
    )
    losses = tuple(map(LossAtTime, at_h.tolist(), errors.percent_lost_by(forecast, at_h)))
    curve = tuple(row for row in times[percent.size :] if row.time_h and row.time_h.value)
    return Service(name, ends_h, times[: percent.size], losses, curve)


def _hold(
    study: Study,
    runs: Sequence[Run],
    slices: Slices,
    hold: Run,
    percent: Floats,
    errors: PredictionErrors,
) -> Hold:
    source, window = hold.curve.source or "hold", hold.window
    if hold.index < len(study.shapes) - len(study.tested):  # it was given among the runs
        try:
            window = corrected_like(hold, of_tested_hold(study.shapes[hold.index], study.settings))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    drift_mg_per_h = study.known.drift_ug_per_h(hold.curve) / 1000
    drift_per_h = drift_mg_per_h / (hold.mass_mg or USUAL_MASS_MG)
    levels = compare_hold(slices, [run.window for run in runs], window, percent / 100, drift_per_h)
    return Hold(source, tuple(errors.of_hold(hold, row) for row in levels))


def _evidence(runs: Sequence[Run], holds: Sequence[Hold], percent: Floats) -> tuple[Evidence, ...]:
    agreeing = [row for hold in holds for row in hold.levels if row.confirms]
    found = []
    for level, at in zip(percent.tolist(), at_levels(runs, (percent / 100).tolist()), strict=True):
        if len(at.passages) == len(runs):
            seen_c = [passage.temperature_c for passage in at.passages]
            seen_c += [
                row.temperature_c for row in agreeing if np.isclose(row.level_percent, level)
            ]
            found.append(Evidence(level, min(seen_c), max(seen_c)))
    return tuple(found)


def _findings(
    study: Study,
    runs: Sequence[Run],
    slices: Slices,
    forecasts: Mapping[str, Forecast],
    levels: Floats,
    evidence: Sequence[Evidence],
) -> Iterator[Finding]:
    picks = np.linspace(0, levels.size - 1, min(levels.size, _MOST_CHECKED_LEVELS))
    checked = levels[picks.round().astype(np.intp)]
    lines = [study.at_level(level) for level in checked.tolist()]
    # As [level, service].
    ruling_k = np.reshape([f.ruling_k(checked) for f in forecasts.values()], (-1, checked.size)).T
    asked = list(zip(lines, ruling_k.tolist(), strict=True))
    usual = min(lines, key=lambda at: abs(at.level - study.settings.level))
    yield from disagreeing_holds(study, usual, runs)
    yield from agreement(slices, asked)
    yield from loose_energy(slices, list(forecasts.values()), levels)
    yield from study.check([usual, *(at for at in lines if at is not usual)], fitted=runs)
    yield from pooled_slices(slices, asked)
    for name, forecast in forecasts.items():
        yield from extrapolation(name, forecast, evidence)
    every_c = (ruling_k.ravel() - ZERO_CELSIUS_K).tolist()
    every_c += [end_c for row in evidence for end_c in (row.lowest_c, row.highest_c)]
    if every_c:
        yield from transitions(min(every_c), max(every_c), study.settings)
