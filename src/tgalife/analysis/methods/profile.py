"""Activation energy against conversion, from curves."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from tgalife.analysis.checks.holds import disagreeing_holds
from tgalife.analysis.checks.line import uncertainty, variation
from tgalife.analysis.checks.windows import unfinished_steps
from tgalife.analysis.instrument import GivenCalibration, known_from
from tgalife.analysis.methods.assured import all_widened
from tgalife.analysis.preparing import prepare
from tgalife.analysis.refusals import with_file_findings
from tgalife.analysis.results.profile import CheckedProfile
from tgalife.analysis.runs import Run
from tgalife.analysis.settings import SUBJECT, numbers, settings_from
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.building import energy_shares
from tgalife.curve import Curve, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.window import Basis, Window
from tgalife.kinetics.energy.isoconversional import (
    METHODS,
    RAMP_METHODS,
    Profile,
    most_loss,
    profiles,
)
from tgalife.kinetics.estimates import Estimate

NO_ENERGY = (
    "no level gives a positive activation energy. Use runs of one material at three or more "
    "distinct heating rates or hold temperatures, and set the window about their loss."
)


@with_file_findings
def isoconversional(
    curves: Iterable[Curve],
    *,
    method: str = "advanced_vyazovkin",
    levels_percent: Iterable[float] = range(1, 100),
    basis: Basis = "mass",
    from_c: float | None = None,
    to_c: float | None = None,
    corrections: bool = True,
    blanks: Iterable[Curve] = (),
    calibration: GivenCalibration = None,
    instrument_errors: Mapping[str, float] | None = None,
) -> CheckedProfile:
    """Activation energy with a 95 % interval at each level; NaN where a run does not reach it.

    "ofw", "kas" and "starink" need ramps. "friedman", "vyazovkin" and "advanced_vyazovkin" follow
    the measured temperature, so holds and mixed programmes work too. The other keywords
    are as for `analyze`, and so are the result's `findings` and `verdict`. Its `estimates()` have
    overall intervals too. Warns if a run ends
    within its step on basis "step". Raises InputError.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"the method is {method!r}; choose one of {', '.join(METHODS)}.")
    percent = numbers("levels_percent", levels_percent, 0, 100)
    if not percent.size:
        raise InputError("levels_percent is empty; give a list such as [5, 10].")
    settings = settings_from(basis=basis, from_c=from_c, to_c=to_c, corrections=corrections)
    study = prepare(curves, settings, known=known_from(blanks, calibration, instrument_errors))
    study.require_three_runs()
    for finding in unfinished_steps(study.line_runs, study.settings):
        warnings.warn(finding.message, stacklevel=2)
    runs = study.line_runs if method in RAMP_METHODS else study.runs_up_to(percent.max() / 100)
    windows = [run.window for run in runs]
    profile = profiles(windows, percent / 100, [method])[method]
    if np.isnan(profile.energy_kj_per_mol).all():
        raise InputError(f"{SUBJECT}: {_why_empty(windows, percent, method)}")
    return CheckedProfile(
        **vars(profile),
        check=partial(_findings, study, runs, profile),
        widen=partial(_widened, study, profile),
    )


def _widened(study: Study, profile: Profile) -> list[Estimate | None]:
    return all_widened(profile.estimates(), energy_shares(study, profile.levels_percent / 100))


def _findings(study: Study, runs: Sequence[Run], profile: Profile) -> Iterator[Finding]:
    """At the level nearest the usual one, and for the middle one of E's intervals."""
    known = [
        (float(percent), energy)
        for percent, energy in zip(profile.levels_percent, profile.estimates(), strict=True)
        if energy
    ]
    percents = [percent for percent, _ in known]
    percent = min(percents, key=lambda percent: abs(percent - study.settings.level_percent))
    at = study.at_level(percent / 100)
    yield from disagreeing_holds(study, at, runs)
    yield from study.check([at], fitted=runs)
    energies = sorted((e for _, e in known), key=lambda e: (e.high or np.inf) / (e.value or 1))
    yield from uncertainty(energies[len(energies) // 2], "Add replicates, and runs further apart.")
    yield from variation(profile, percent, max(percents))


def _why_empty(windows: Sequence[Window], percent: Floats, method: str) -> str:
    if (most := 100 * max(most_loss(windows), 0)) <= percent.min():
        return f"one run loses only {most:.3g} %. Choose lower levels, or leave it out."
    if method in RAMP_METHODS:
        return f"{NO_ENERGY} {method} needs ramps; for holds, choose advanced_vyazovkin."
    return NO_ENERGY
