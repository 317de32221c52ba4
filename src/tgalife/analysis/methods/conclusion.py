"""What every method does once it has E and a life line."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from tgalife.analysis.checks.service import service_findings
from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.analysis.lifetimes import lifetimes
from tgalife.analysis.results.lifetime import (
    ConversionPoint,
    ProfileTable,
    Result,
    RunSummary,
    UsedWindow,
)
from tgalife.analysis.runs import Passage, Run, kelvin
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.analysis.study import Study
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.peaks import Onsets
from tgalife.kinetics.energy.isoconversional import Profile
from tgalife.kinetics.estimates import Estimate, exp_or_none
from tgalife.kinetics.integral import log_scaled_p
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.standards.e1877 import EnduranceInputs, thermal_endurance

STANDARD_LEVELS_PERCENT = (0.5, 1.0, 2.5, 5.0, 10.0, 20.0)


def conclude(
    study: Study,
    method: str,
    energy: Estimate,
    life_line: LifeLine,
    evidence_c: tuple[float, float],
    findings: Iterable[Finding],
    runs: Sequence[RunSummary],
    points: Iterable[ConversionPoint],
    anchor: tuple[float, float] | None = None,
) -> Result:
    """`anchor` is a ramp's rate and its kelvin at the level; without one, an equivalent is used."""
    assert energy.value is not None
    settings, line = study.settings, life_line.line
    equivalent_rate = (
        line.slope * math.exp(float(log_scaled_p(line.slope * line.x_mean)) - line.y_mean) / 60
    )
    rate_k_per_min, level_k = anchor or (equivalent_rate, 1 / line.x_mean)
    inputs = EnduranceInputs(
        energy_kj_per_mol=energy.value,
        energy_sd_kj_per_mol=energy.stderr,
        rate_k_per_min=rate_k_per_min,
        failure_temperature_k=level_k,
        index_life_h=settings.life_h,
        reference_temperature_k=kelvin(settings.reference_temperature_c),
        reference_life_h=settings.reference_life_h,
    )
    endurance = thermal_endurance(inputs, settings.service_temperatures_c)
    service_c = [point.temperature_c for point in endurance.endurance_curve]
    first_order = math.log(-math.log1p(-settings.level_percent / 100) / 3600)
    return Result(
        activation_energy_kj_per_mol=energy,
        method=method,
        prefactor_per_s=exp_or_none(first_order - line.at(0)),
        thermal_index_c=life_line.thermal_index_c(settings.life_h),
        lifetimes=lifetimes(life_line, service_c, evidence_c[0], settings.lower_energy_kj_per_mol),
        astm_e1877=endurance,
        findings=(*findings, *service_findings(service_c, *evidence_c, settings)),
        simulated=study.simulated,
        settings=settings,
        runs=tuple(runs),
        points=tuple(points),
    )


def stored_levels(settings: Settings) -> list[float]:
    return sorted({*STANDARD_LEVELS_PERCENT, settings.level_percent})


def profile_levels(settings: Settings) -> Floats:
    return np.union1d(stored_levels(settings), range(1, 100)) / 100


def profile_table(by_method: Mapping[str, Profile]) -> ProfileTable:
    return ProfileTable(
        levels_percent=by_method["ofw"].levels_percent.tolist(),
        ofw=by_method["ofw"].estimates(),
        kas=by_method["kas"].estimates(),
        starink=by_method["starink"].estimates(),
        friedman=by_method["friedman"].estimates(),
        vyazovkin=by_method["vyazovkin"].estimates(),
        advanced_vyazovkin=by_method["advanced_vyazovkin"].estimates(),
    )


def summarise(
    passage: Passage,
    settings: Settings,
    equivalent_hold_h: float | None = None,
    onsets: Onsets | None = None,
) -> RunSummary:
    run = passage.run
    temperatures_c = run.window.temperature_k - ZERO_CELSIUS_K
    to_c = temperatures_c[-1] if passage.is_on_ramp else temperatures_c.max()
    used = UsedWindow(
        float(temperatures_c[0]),
        float(to_c),
        settings.from_c is not None,
        settings.to_c is not None,
    )
    rate = passage.rate_k_per_min if onsets else None
    return RunSummary(
        run.index, run.name, rate, passage.temperature_c, used, onsets, equivalent_hold_h
    )


def conversion_points(runs: Sequence[Run], settings: Settings) -> list[ConversionPoint]:
    """For runs that are no plain ramps."""
    levels = stored_levels(settings)
    found = at_levels(runs, [level / 100 for level in levels])
    points = [
        ConversionPoint(passage.run.index, level, passage.temperature_c, passage.time_s, None)
        for level, at in zip(levels, found, strict=True)
        for passage in at.passages
    ]
    return sorted(points, key=lambda point: point.run_index)


def require_level(runs: Sequence[Run], at: AtLevel) -> None:
    reaching = {passage.run.index for passage in at.passages}
    for run in runs:
        if run.index not in reaching:
            raise InputError(
                f"{SUBJECT}: {run.name}: the level of {100 * at.level:g} % is never reached; the "
                f"run loses {100 * run.most_loss:.3g} %. Choose a lower level, or run hotter or longer."
            )
