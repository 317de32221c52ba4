"""The runs, prepared once, and their checks. Every question starts from here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tgalife.analysis.checks.calibration import calibration_findings
from tgalife.analysis.checks.conditions import inert_residue, large_samples, mixed_conditions
from tgalife.analysis.checks.duplicates import duplicates
from tgalife.analysis.checks.line import line_findings
from tgalife.analysis.checks.runs import run_findings
from tgalife.analysis.checks.windows import file_findings, window_findings
from tgalife.analysis.corrections.pipeline import Corrected
from tgalife.analysis.instrument import Known
from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.analysis.recognise import (
    Shape,
    method_of_all,
)
from tgalife.analysis.runs import Run
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.energy.isoconversional import Profile, most_loss, profiles
from tgalife.kinetics.models.ranking import Ranked, rank
from tgalife.kinetics.models.schemes import SCHEMES
from tgalife.replicates import MIN_DISTINCT_RATES

_PAST_LEVEL = 1.02  # a hold that only grazes a level cannot be timed there
_USUAL_ENERGY_KJ_PER_MOL = 150.0  # sets the scale of the checks where the runs give none
_FIRST_LEVEL, _ROUGH_LEVELS = 0.005, 20
_SIMPLE_SCHEMES = ("nth_order", "autocatalytic", "avrami", "parallel", "competing", "consecutive")
_MOST_FITTED = 8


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
