"""The analysis of holds: one sample at each temperature."""

from dataclasses import replace

from tgalife.analysis.checks.line import uncertainty, variation
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.methods.assured import with_all_evidence
from tgalife.analysis.methods.conclusion import (
    conclude,
    conversion_points,
    profile_levels,
    profile_table,
    require_level,
    summarise,
)
from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.settings import SUBJECT
from tgalife.analysis.study import Study
from tgalife.analysis.windows import hold_k
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.energy.isoconversional import most_loss, profiles
from tgalife.kinetics.estimates import Estimate, exp_or_none
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.reduced_time import equivalent_hold
from tgalife.replicates import MIN_DISTINCT_RATES

HEAT_UP_K = 3.0


def analyse_holds(study: Study) -> Result:
    settings = study.settings
    study.require_three_runs()
    at = study.at_level(settings.level)
    life_line = _life_line(study, at)
    line = life_line.line
    value, stderr = R * line.slope / 1000, R * line.slope_stderr / 1000
    half = line.student_t * stderr
    energy = Estimate(value, stderr, value - half, value + half)
    runs = [passage.run for passage in at.passages]
    windows = [run.window for run in runs]
    by_method = profiles(windows, profile_levels(settings))
    findings = study.check([at])
    used = {run.index for run in runs}
    for run in study.runs:
        if run.index not in used:
            message = f"{run.name} ends before the level, and is left out. Hold it for longer."
            findings.append(Finding("run_incomplete", message))
    findings += uncertainty(energy, "Add holds at temperatures further apart.")
    findings += variation(by_method["vyazovkin"], settings.level_percent, 100 * most_loss(windows))
    summaries = []
    for passage in at.passages:
        window = passage.run.window
        inverse_k, log_h = equivalent_hold(window, passage.time_s, line.slope)
        hours = exp_or_none(log_h + line.slope * (1 / passage.temperature_k - inverse_k))
        summaries.append(summarise(passage, settings, hours))
        own_k = max(hold_k(study.shapes[passage.run.index]), passage.temperature_k)
        if own_k - 1 / inverse_k > HEAT_UP_K:
            message = (
                f"{passage.run.name} does much of its loss while it heats up. That is allowed for, "
                "but rests on the thermocouple keeping up; prefer colder holds."
            )
            findings.append(Finding("heat_up_matters", message, "note"))
    level_c = [passage.temperature_c for passage in at.passages]
    result = conclude(
        study,
        "isothermal",
        energy,
        life_line,
        (min(level_c), max(level_c)),
        findings,
        summaries,
        conversion_points(runs, settings),
    )
    return with_all_evidence(study, at, replace(result, isoconversional=profile_table(by_method)))


def _life_line(study: Study, at: AtLevel) -> LifeLine:
    if len(at.passages) < MIN_DISTINCT_RATES:
        require_level(study.runs, at)
    if at.distinct < MIN_DISTINCT_RATES:
        raise InputError(
            f"{SUBJECT}: the holds are at {at.distinct} distinct temperatures; three are needed."
        )
    if at.life_line is None:
        raise InputError(
            f"{SUBJECT}: hotter holds do not reach the level sooner, so there is no positive "
            "activation energy. Check that they are of one material, or choose a higher level."
        )
    return at.life_line
