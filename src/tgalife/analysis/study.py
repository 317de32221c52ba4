"""The runs, recognised, windowed and checked once. Every question starts from here."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tgalife.analysis import windows
from tgalife.analysis.checks.calibration import calibration_findings
from tgalife.analysis.checks.conditions import inert_residue, large_samples, mixed_conditions
from tgalife.analysis.checks.duplicates import duplicates
from tgalife.analysis.checks.line import line_findings
from tgalife.analysis.checks.runs import run_findings
from tgalife.analysis.checks.windows import file_findings, window_findings
from tgalife.analysis.corrections.blanks import less_blank, smoothed
from tgalife.analysis.corrections.pipeline import Corrected, correct
from tgalife.analysis.instrument import NOTHING_KNOWN, Known
from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.analysis.recognise import (
    Shape,
    count_rates,
    method_of_all,
    shape_of,
    which_are_holds,
)
from tgalife.analysis.runs import Run, curve_list, name_of
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.curve import Curve
from tgalife.errors import InputError, refuse
from tgalife.findings import Finding
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.energy.isoconversional import Profile, most_loss, profiles
from tgalife.kinetics.models.ranking import Ranked, rank
from tgalife.kinetics.models.schemes import SCHEMES
from tgalife.replicates import MIN_DISTINCT_RATES

_PAST_LEVEL = 1.02  # a hold that only grazes a level cannot be timed there
_USUAL_ENERGY_KJ_PER_MOL = 150.0  # sets the scale of the checks where the runs give none
_FIRST_LEVEL, _ROUGH_LEVELS = 0.005, 20
_SIMPLE_SCHEMES = ("nth_order", "autocatalytic", "avrami", "parallel", "competing", "consecutive")
_MOST_FITTED = 8

_WindowRule = Callable[[Shape, Settings], Window]


@dataclass(frozen=True)
class Study:
    settings: Settings
    shapes: tuple[Shape, ...]  # of every curve that was given
    runs: tuple[Run, ...]
    tested: tuple[Run, ...]  # holds that are only compared with the answer; their shapes come last
    is_multi_rate: bool  # then the ramps make the line, and holds stand beside it
    given_method: str | None
    set_aside: tuple[Finding, ...]  # holds beside ramps that have no window
    known: Known
    corrected: Corrected

    @cached_property
    def method(self) -> str:
        return self.given_method or method_of_all(
            self.shapes[: len(self.shapes) - len(self.tested)]
        )

    @property
    def simulated(self) -> bool:
        return any(shape.curve.info.simulated for shape in self.shapes)

    @cached_property
    def line_runs(self) -> list[Run]:
        """Those that a straight line goes through."""
        return [run for run in self.runs if not (self.is_multi_rate and run.is_hold)]

    @cached_property
    def rough_profile(self) -> Profile:
        """E at a few levels, spaced so that the first losses count as much as the rest."""
        own = [run.window for run in self.line_runs]
        top = 0.9 * most_loss(own)
        levels = (
            np.geomspace(_FIRST_LEVEL, top, _ROUGH_LEVELS) if top > _FIRST_LEVEL else np.array([])
        )
        return profiles(own, levels, ["vyazovkin"])["vyazovkin"]

    @cached_property
    def simple_schemes(self) -> list[Ranked]:
        """Those of one or two steps, best first. Of many runs, some are enough."""
        own = [run.window for run in self.line_runs]
        if (
            len(own) < MIN_DISTINCT_RATES
            or min(run.most_loss for run in self.line_runs) < _FIRST_LEVEL
        ):
            return []
        own.sort(key=lambda window: np.ptp(window.time_s))
        picks = np.linspace(0, len(own) - 1, min(len(own), _MOST_FITTED)).round().astype(int)
        return rank([own[pick] for pick in picks], [SCHEMES[name] for name in _SIMPLE_SCHEMES])

    def runs_up_to(self, level: float) -> list[Run]:
        """Without the holds beside ramps that would cap a profile at their own small loss."""
        if not self.is_multi_rate:
            return list(self.runs)
        wanted = min([level, *(run.most_loss / 2 for run in self.line_runs)])
        return [run for run in self.runs if not run.is_hold or run.most_loss >= wanted]

    def require_three_runs(self, subject: str = SUBJECT) -> None:
        if len(self.runs) < MIN_DISTINCT_RATES:
            raise InputError(
                f"{subject}: three runs or more are needed, and there are {len(self.runs)}. "
                "Add runs at other heating rates or hold temperatures."
            )

    def at_level(self, level: float) -> AtLevel:
        runs = self.line_runs
        past = [run for run in runs if not run.is_hold or run.most_loss > _PAST_LEVEL * level]
        return at_levels(past if len(past) >= MIN_DISTINCT_RATES else runs, [level])[0]

    def check(
        self,
        levels: Sequence[AtLevel],
        energy_kj_per_mol: float | None = None,
        fitted: Sequence[Run] = (),
    ) -> list[Finding]:
        """What bears on any answer. Levels after the first add only new kinds of finding.

        `fitted` are the runs that the answer rests on, where these include holds beside ramps.
        """
        findings = [
            *file_findings(enumerate(shape.curve for shape in self.shapes)),
            *self.set_aside,
            *self.corrected.findings,
            *calibration_findings(self.known.calibration, [run.curve for run in self.runs]),
            *inert_residue(self.line_runs, self.settings),
            *window_findings(self.line_runs, self.settings, levels[0].level),
            *duplicates(self.runs),
            *mixed_conditions(self.runs),
        ]
        holds = [run for run in fitted if self.is_multi_rate and run.is_hold]
        seen: set[tuple[str, str]] = set()
        for at in levels:
            energy = energy_kj_per_mol or at.energy_kj_per_mol or _USUAL_ENERGY_KJ_PER_MOL
            service_k = self.settings.service_k
            own = [*run_findings(at, energy, service_k), *large_samples(at.passages)]
            own += run_findings(at_levels(holds, [at.level])[0], energy, service_k)
            if self.method not in ("factor-jump", "modulated"):  # these need no line
                own += line_findings(at, energy, service_k)
            where = "" if at is levels[0] else f"at {100 * at.level:g} % loss, "
            findings += [
                replace(finding, message=where + finding.message)
                for finding in own
                if (finding.code, finding.severity) not in seen
            ]
            seen |= {(finding.code, finding.severity) for finding in own}
        return findings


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
