"""What every method does once it has E and a life line."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tgalife.analysis.checks.service import service_findings
from tgalife.analysis.lifetimes import lifetimes
from tgalife.analysis.results.lifetime import (
    ConversionPoint,
    ProfileTable,
    Result,
    RunSummary,
    UsedWindow,
)
from tgalife.analysis.runs import kelvin, name_of
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.energy.isoconversional import Profile
from tgalife.kinetics.estimates import Estimate, exp_or_none
from tgalife.kinetics.integral import log_scaled_p
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.standards.e1877 import EnduranceInputs, thermal_endurance

STANDARD_LEVELS_PERCENT = (0.5, 1.0, 2.5, 5.0, 10.0, 20.0)


def conclude(
    curves: Sequence[Curve],
    settings: Settings,
    energy: Estimate,
    life_line: LifeLine,
    evidence_c: tuple[float, float],
    findings: Iterable[Finding],
    anchor: tuple[float, float] | None = None,
    **fields: Any,
) -> Result:
    """`anchor` is a ramp's rate and its kelvin at the level; without one, an equivalent is used."""
    assert energy.value is not None
    line = life_line.line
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
    fields.setdefault("prefactor_per_s", exp_or_none(first_order - line.at(0)))
    return Result(
        activation_energy_kj_per_mol=energy,
        thermal_index_c=life_line.thermal_index_c(settings.life_h),
        lifetimes=lifetimes(life_line, service_c, evidence_c[0], settings.lower_energy_kj_per_mol),
        astm_e1877=endurance,
        findings=(*findings, *service_findings(service_c, *evidence_c, settings)),
        simulated=any(curve.info.simulated for curve in curves),
        settings=settings,
        **fields,
    )


def stored_levels(settings: Settings) -> list[float]:
    return sorted({*STANDARD_LEVELS_PERCENT, settings.level_percent})


def profile_levels(settings: Settings) -> Any:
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


def trace_run(
    index: int, curve: Curve, window: Window, settings: Settings
) -> tuple[RunSummary, list[ConversionPoint], float]:
    """A run that is no plain ramp: its summary, its points, and when it reached the level."""
    levels = stored_levels(settings)
    crossings = cross(window, np.array(levels) / 100)
    points = {
        level: ConversionPoint(index, level, float(at_k) - ZERO_CELSIUS_K, float(at_s), None)
        for level, at_k, at_s in zip(levels, crossings.temperature_k, crossings.time_s, strict=True)
        if np.isfinite(at_s)
    }
    name = name_of(index, curve)
    if (point := points.get(settings.level_percent)) is None:
        raise InputError(
            f"{SUBJECT}: {name}: the level of {settings.level_percent:g} % is never reached; the run "
            f"loses {100 * max(window.loss.max(), 0):.3g} %. Choose a lower level, or run hotter or longer."
        )
    from_c, to_c = float(window.temperature_k[0]), float(window.temperature_k.max())
    used = UsedWindow(
        from_c - ZERO_CELSIUS_K,
        to_c - ZERO_CELSIUS_K,
        settings.from_c is not None,
        settings.to_c is not None,
    )
    return (
        RunSummary(index, name, None, point.temperature_c, used, None),
        list(points.values()),
        point.time_s,
    )
