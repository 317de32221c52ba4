"""From curves to a study: recognised, windowed and corrected."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from tgalife.analysis import windows
from tgalife.analysis.corrections.blanks import less_blank, smoothed
from tgalife.analysis.corrections.pipeline import correct
from tgalife.analysis.instrument import NOTHING_KNOWN, Known
from tgalife.analysis.recognise import (
    Shape,
    count_rates,
    method_of_all,
    shape_of,
    which_are_holds,
)
from tgalife.analysis.runs import Run, curve_list, name_of
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.analysis.study import Study
from tgalife.curve import Curve
from tgalife.errors import InputError, refuse
from tgalife.findings import Finding
from tgalife.kinetics.curves.window import Window
from tgalife.replicates import MIN_DISTINCT_RATES

_WindowRule = Callable[[Shape, Settings], Window]


def prepare(
    curves: Iterable[Curve],
    settings: Settings,
    method: str | None = None,
    subject: str = SUBJECT,
    known: Known = NOTHING_KNOWN,
    tested: Sequence[Curve] = (),
) -> Study:
    """Raises InputError with the problems of all the runs. `method` is recognised if not given.

    The holds in `tested` are corrected with the runs, and take no other part.
    """
    if not settings.corrections:
        known = Known(stated=known.stated)
    given = [*curve_list("curves", curves), *tested]
    problem = "this is a blank; give it among the blanks, and not as a run."
    refuse(subject, [f"{name_of(n, c)}: {problem}" for n, c in enumerate(given) if c.info.is_blank])
    every = tuple(map(shape_of, _less_blanks(given, known.blanks, subject)))
    shapes = every[: len(given) - len(tested)]
    are_holds = which_are_holds(shapes)
    ramps = [shape for shape, is_hold in zip(shapes, are_holds, strict=True) if not is_hold]
    # Plain ramps have one window whatever the method, and looking for a sine takes time.
    are_plain = all(shape.is_one_ramp for shape in shapes)
    made_by = method or ("multi-rate" if are_plain else method_of_all(shapes))
    is_multi_rate = made_by == "multi-rate" and bool(
        method or count_rates(ramps) >= MIN_DISTINCT_RATES
    )
    runs, problems, set_aside = [], [], []
    for index, (shape, is_hold) in enumerate(zip(shapes, are_holds, strict=True)):
        is_hold = is_hold or (made_by == "isothermal" and shape.burnt_off_hold_k is not None)
        try:
            window = _rule(made_by, is_multi_rate, is_hold)(shape, settings)
        except InputError as error:
            problem = f"{name_of(index, shape.curve)}: {error}"
            if is_multi_rate and is_hold:
                set_aside.append(Finding("hold_not_compared", problem, "note"))
            else:
                problems.append(problem)
        else:
            runs.append(Run(index, shape.curve, window, is_hold))
    refuse(subject, problems)
    holds = [_tested_run(index, every[index], settings) for index in range(len(shapes), len(every))]
    if not (is_multi_rate or method) and are_plain:
        made_by = method_of_all(shapes)  # too few rates, so they may carry a sine
    corrected = correct([*runs, *holds], given, known, settings, made_by)
    runs, holds = list(corrected.runs[: len(runs)]), list(corrected.runs[len(runs) :])
    if is_multi_rate and settings.basis == "step":
        runs = _holds_on_the_ramps_step(runs)
    return Study(
        settings=settings,
        shapes=every,
        runs=tuple(runs),
        tested=tuple(holds),
        is_multi_rate=is_multi_rate,
        given_method=method,
        set_aside=tuple(set_aside),
        known=known,
        corrected=corrected,
    )


def _less_blanks(curves: list[Curve], blanks: Sequence[Curve], subject: str) -> list[Curve]:
    if not blanks:
        return curves
    corrected, problems, smooth = [], [], list(map(smoothed, blanks))
    for index, curve in enumerate(curves):
        try:
            corrected.append(less_blank(curve, smooth))
        except InputError as error:
            problems.append(f"{name_of(index, curve)}: {error}")
    refuse(subject, problems)
    return corrected


def _tested_run(index: int, shape: Shape, settings: Settings) -> Run:
    try:
        return Run(index, shape.curve, windows.of_tested_hold(shape, settings), is_hold=True)
    except InputError as error:
        raise InputError(f"{shape.curve.source or 'hold'}: {error}") from None


def _rule(method: str, is_multi_rate: bool, is_hold: bool) -> _WindowRule:
    if method == "factor-jump":
        return windows.of_stepped_run
    if method == "modulated":
        return windows.of_modulated_run
    if is_multi_rate:
        return windows.of_hold_beside_ramps if is_hold else windows.of_ramp
    return windows.of_hold if is_hold else windows.of_programme


def _holds_on_the_ramps_step(runs: list[Run]) -> list[Run]:
    ramps = [run.window for run in runs if not run.is_hold and run.window.start_mg > 0]
    if not ramps:
        return [run for run in runs if not run.is_hold]
    share = sum(window.basis_share for window in ramps) / len(ramps)
    return [
        replace(run, window=windows.as_share_of_step(run.window, share)) if run.is_hold else run
        for run in runs
    ]
