"""Loss in service from curves: at a temperature, along a log, or over a duty cycle."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tgalife.analysis.checks.service import EXTRAPOLATION_K
from tgalife.analysis.methods.profile import (
    NO_ENERGY,
    curve_list,
    numbers,
    run_windows,
    unfinished_steps,
)
from tgalife.analysis.recognise import is_hold
from tgalife.analysis.results.prediction import (
    Evidence,
    Hold,
    LossAtTime,
    Prediction,
    Service,
    TimeToLevel,
)
from tgalife.analysis.runs import file_findings, kelvin
from tgalife.analysis.settings import plain
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.curves.programme_window import programme_window
from tgalife.kinetics.curves.window import Basis, Window
from tgalife.kinetics.life import history
from tgalife.kinetics.life.forecast import LOOSE_ENERGY, Forecast, Slices, slice_loss
from tgalife.kinetics.life.holds import compare_hold
from tgalife.replicates import MIN_DISTINCT_RATES

_USUAL_LEVELS_PERCENT = np.array([1.0, 2, 5, 10, 20, 30, 50, 70, 90])
_LONGEST_H = 1e15


def predict(
    curves: Iterable[Curve],
    *,
    temperatures_c: Iterable[float] = (),
    cycle: Iterable[tuple[float, float]] = (),
    log: tuple[ArrayLike, ArrayLike] | None = None,
    repeat_log: bool = False,
    holds: Iterable[Curve] = (),
    levels_percent: Iterable[float] = (),
    times_h: Iterable[float] = (),
    basis: Basis = "mass",
    from_c: float | None = None,
    to_c: float | None = None,
) -> Prediction:
    """Time to each level, and loss at each time, with 95 % intervals.

    Service is each of `temperatures_c`; a `cycle` of (hours, °C) steps, repeated for ever; or a
    `log` of (time_s, temperature_k) arrays. Each of `holds` is predicted along its own temperature
    and compared. `basis`, `from_c` and `to_c` are as for `analyze`. Raises InputError.
    """
    runs, measured = curve_list("curves", curves), curve_list("holds", holds)
    histories = dict(_histories(temperatures_c, cycle, log, repeat_log))
    if not histories and not measured:
        raise InputError("nothing to predict for; give a temperature, a log, a cycle or a hold.")
    asked, at_h = numbers("the list of levels", levels_percent, 0, 100), _hours("times", times_h)
    short = _short_holds(runs, asked)
    runs, measured = [run for run in runs if run not in short], [*measured, *short]
    windows = run_windows(runs, basis, from_c, to_c)
    if (slices := slice_loss(windows)) is None:
        raise InputError(f"Cannot predict: {NO_ENERGY}")
    percent = _levels(asked, 100 * slices.edges[-1])
    compared = tuple(_hold(windows, hold, from_c, percent) for hold in measured)
    evidence = _evidence(windows, compared, percent)
    findings = [
        *file_findings([*runs, *measured]),
        *unfinished_steps(runs, windows, basis),
        *_loose_energy(slices, percent),
        *(finding for hold in compared for finding in hold_findings(hold)),
    ]
    services = []
    for name, service in histories.items():
        forecast = Forecast(slices, service)
        services.append(_service(name, forecast, service.end_s / 3600, slices, percent, at_h))
        findings += _extrapolation(services[-1], forecast, evidence)
    return Prediction(
        basis=basis,
        predictions=tuple(services),
        holds=compared,
        evidence=evidence,
        most_loss_percent=100 * float(slices.edges[-1]),
        findings=tuple(findings),
        simulated=any(curve.info.simulated for curve in (*runs, *measured)),
        from_c=plain(from_c),
        to_c=plain(to_c),
    )


def _short_holds(runs: list[Curve], asked: Floats) -> list[Curve]:
    """A cold hold would cap the prediction at its own small loss, so it tests it instead."""

    def percent(curve: Curve) -> float:
        return float(100 * (1 - curve.mass_mg[-1] / curve.mass_mg[0])) if curve.mass_mg[0] else 0

    holds = [run for run in runs if is_hold(run)]
    ramps = [percent(run) for run in runs if run not in holds]
    if len(ramps) < MIN_DISTINCT_RATES:
        return []
    wanted = min(asked.max() if asked.size else 100, min(ramps) / 2)
    return [hold for hold in holds if percent(hold) < wanted]


def _hours(name: str, values: Iterable[float]) -> Floats:
    return numbers(f"the list of {name}", values, 0, _LONGEST_H)


def _kelvins(values_c: Iterable[float]) -> Floats:
    return numbers("the list of temperatures", values_c, -ZERO_CELSIUS_K) + ZERO_CELSIUS_K


def _histories(
    temperatures_c: Iterable[float], cycle: Any, log: Any, repeat_log: bool
) -> Iterator[tuple[str, history.History]]:
    for at_k in _kelvins(temperatures_c):
        yield f"{at_k - ZERO_CELSIUS_K:g} °C", history.cycle(np.array([3600.0]), np.array([at_k]))
    try:
        steps = [(hours, at_c) for hours, at_c in cycle]
    except (TypeError, ValueError):
        raise InputError("cycle must be (hours, °C) pairs, such as [(8, 120), (16, 25)].") from None
    if steps:
        hours, steps_c = zip(*steps, strict=True)
        yield "cycle", history.cycle(3600 * _hours("steps", hours), _kelvins(steps_c))
    if log is not None:
        try:
            time_s, temperature_k = log
        except (TypeError, ValueError):
            raise InputError("log must be two arrays: time_s and temperature_k.") from None
        checked = Curve(time_s, temperature_k, time_s, "log")
        if checked.time_s[-1] == checked.time_s[0]:
            raise InputError("no time passes in the log; check its time column.")
        name = "repeated log" if repeat_log else "log"
        yield name, history.logged(checked.time_s, checked.temperature_k, repeat_log)
    elif repeat_log:
        raise InputError("there is no log to repeat; give one.")


def _levels(asked: Floats, most_percent: float) -> Floats:
    if (asked > most_percent).any():
        raise InputError(
            f"the runs give an activation energy only up to {most_percent:.3g} % loss, short of "
            f"the level of {asked.max():g} %. Choose a lower level, or heat further."
        )
    usual = _USUAL_LEVELS_PERCENT[most_percent >= _USUAL_LEVELS_PERCENT]
    return np.unique(asked) if asked.size else usual if usual.size else np.array([most_percent / 2])


def _service(
    name: str, forecast: Forecast, end_h: float, slices: Slices, percent: Floats, at_h: Floats
) -> Service:
    ends_h = end_h if np.isfinite(end_h) else None
    if (at_h > end_h * (1 + 1e-9)).any():
        raise InputError(
            f"the log ends after {end_h:.4g} h, before {at_h.max():g} h. "
            "Repeat it, or ask for an earlier time."
        )
    at_h = np.unique(at_h if ends_h is None else np.append(at_h, ends_h))
    levels = np.concatenate([percent / 100, slices.edges[1:]])
    times = tuple(map(TimeToLevel, (100 * levels).round(10).tolist(), forecast.hours_to(levels)))
    losses = tuple(map(LossAtTime, at_h.tolist(), forecast.percent_lost_by(3600 * at_h)))
    curve = tuple(row for row in times[percent.size :] if row.time_h and row.time_h.value)
    return Service(name, ends_h, times[: percent.size], losses, curve)


def _hold(windows: Sequence[Window], hold: Curve, from_c: float | None, percent: Floats) -> Hold:
    source = hold.source or "hold"
    try:
        window = programme_window(hold, "mass", kelvin(from_c), None)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Hold(source, tuple(compare_hold(windows, window, percent / 100)))


def _evidence(
    windows: Sequence[Window], holds: Sequence[Hold], percent: Floats
) -> tuple[Evidence, ...]:
    runs_c = np.array([cross(w, percent / 100).temperature_k for w in windows]) - ZERO_CELSIUS_K
    agreeing = [row for hold in holds for row in hold.levels if row.confirms]
    found = []
    for level, at_c in zip(percent.tolist(), runs_c.T.tolist(), strict=True):
        seen_c = at_c + [r.temperature_c for r in agreeing if np.isclose(r.level_percent, level)]
        if np.isfinite(seen_c).all():
            found.append(Evidence(level, min(seen_c), max(seen_c)))
    return tuple(found)


def _loose_energy(slices: Slices, percent: Floats) -> Iterator[Finding]:
    weights = slices.shares(percent / 100) * np.diff(slices.edges)
    loose = percent[weights @ (slices.looseness > LOOSE_ENERGY) > weights.sum(axis=1) / 2]
    if loose.size:
        yield Finding(
            "energy_uncertain",
            f"for most of the way to {', '.join(f'{level:g}' for level in loose)} % loss, the activation "
            f"energy's interval is wider than ±{100 * LOOSE_ENERGY:g} %. Add "
            "replicates and a wider span of rates, or start the window after an early step.",
            "unreliable",
        )


def hold_findings(hold: Hold) -> Iterator[Finding]:
    """One for each level that disagrees."""
    if not hold.levels:
        message = (
            "it reached no level that can be compared. Choose lower levels, or hold for longer."
        )
        yield Finding("hold_not_compared", f"{hold.source}: {message}", "note")
    for row in hold.levels:
        if row.disagrees:
            took = f"took {row.measured_h:.3g} h" if row.measured_h else "was never reached"
            predicted = f"{row.predicted_h.value:.3g} h" if row.predicted_h.value else "no end"
            yield Finding(
                "hold_disagrees",
                f"{hold.source}: {row.level_percent:g} % loss {took} at {row.temperature_c:.0f} "
                f"°C, where the runs predict {predicted}. Do not extrapolate this level; measure "
                "holds at more temperatures.",
                "unreliable",
            )


def _extrapolation(
    service: Service, forecast: Forecast, evidence: Sequence[Evidence]
) -> Iterator[Finding]:
    ruling_c = forecast.ruling_k(np.array([e.level_percent / 100 for e in evidence]))
    pairs = list(zip(evidence, ruling_c - ZERO_CELSIUS_K, strict=True))
    for side, gaps_k, remedy in (
        ("below", [e.lowest_c - c for e, c in pairs], "a process with a lower E could rule unseen"),
        ("above", [c - e.highest_c for e, c in pairs], "heat flow may set the pace"),
    ):
        far = [
            e.level_percent for e, k in zip(evidence, gaps_k, strict=True) if k > EXTRAPOLATION_K
        ]
        if far:
            yield Finding(
                "long_extrapolation",
                f"{service.name}: for {', '.join(f'{level:g}' for level in far)} % loss, the "
                f"ageing happens up to {max(gaps_k):.0f} K {side} the evidence, where {remedy}. "
                "Check with a hold nearer the service temperature.",
            )
