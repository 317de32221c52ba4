"""Curves in, lifetime out: the one path that files, the store and Python callers share."""

from collections.abc import Iterable

import numpy as np

from tgalife.analysis.result import LevelEnergy, Lifetime, Result
from tgalife.analysis.runs import MeasuredRun, kelvin, measure_run, name_of, unequal_steps
from tgalife.analysis.settings import Settings, plain
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError, refuse
from tgalife.kinetics.e1877 import Endurance, EnduranceInputs, thermal_endurance
from tgalife.kinetics.lifetime import LifeLine, fit_life_line
from tgalife.kinetics.ofw import OfwFit, fit_ofw
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

STANDARD_LEVELS_PERCENT = (0.5, 1.0, 2.5, 5.0, 10.0, 20.0)
_SUBJECT = "Cannot analyse"


def analyze(
    curves: Iterable[Curve],
    *,
    level_percent: float = 5,
    service_temperatures_c: Iterable[float] = (),
    life_h: float = 60000,
    basis: str = "mass",
    from_c: float | None = None,
    to_c: float | None = None,
    reference_temperature_c: float | None = None,
    reference_life_h: float | None = None,
) -> Result:
    """Activation energy, lifetimes and thermal index from ramps at three or more rates.

    The life ends at a loss of `level_percent`: of the mass at the window's start (basis "mass")
    or of the loss across the window (basis "step"). The window is the segment with the main
    loss, unless `from_c` or `to_c` is given. The thermal index is the temperature that gives
    `life_h`. A reference temperature and life add ASTM E1877's relative thermal index.

    Raises InputError, listing every problem, when the settings or the curves cannot be used.
    """
    if isinstance(service_temperatures_c, str) or not np.iterable(service_temperatures_c):
        raise InputError("service_temperatures_c must be a list of numbers, such as [300].")
    settings = Settings(
        level_percent=plain(level_percent),
        service_temperatures_c=tuple(map(plain, service_temperatures_c)),
        life_h=plain(life_h),
        basis=plain(basis),
        from_c=plain(from_c),
        to_c=plain(to_c),
        reference_temperature_c=plain(reference_temperature_c),
        reference_life_h=plain(reference_life_h),
    )
    refuse(_SUBJECT, list(settings.problems()))
    listed = list(curves) if np.iterable(curves) else None
    if listed is None or not all(isinstance(curve, Curve) for curve in listed):
        raise InputError("curves must be a list of Curve; read each file with tgalife.read.")
    return _analyze(listed, settings)


def _analyze(curves: list[Curve], settings: Settings) -> Result:
    levels = sorted({*STANDARD_LEVELS_PERCENT, settings.level_percent})
    runs = _measure_runs(curves, settings, levels)
    ofw, life_line = _fit(runs, settings.level_percent)
    endurance = _endurance(ofw, settings)
    return Result(
        activation_energy_kj_per_mol=ofw.estimate,
        method="ofw",
        prefactor_per_s=ofw.prefactor_per_s(settings.level_percent / 100),
        thermal_index_c=life_line.thermal_index_c(settings.life_h),
        lifetimes=tuple(
            Lifetime(point.temperature_c, life_line.life_h(point.temperature_c + ZERO_CELSIUS_K))
            for point in endurance.endurance_curve
        ),
        energy_by_level=tuple(_energy_at(runs, level) for level in levels),
        astm_e1877=endurance,
        runs=tuple(run.summary for run in runs),
        findings=(*(finding for run in runs for finding in run.findings), *unequal_steps(runs)),
        simulated=any(curve.info.simulated for curve in curves),
        settings=settings,
        points=tuple(point for run in runs for point in run.points.values()),
    )


def _measure_runs(
    curves: list[Curve], settings: Settings, levels: list[float]
) -> list[MeasuredRun]:
    runs, problems = [], []
    for index, curve in enumerate(curves):
        try:
            runs.append(measure_run(index, curve, settings, levels))
        except InputError as error:
            problems.append(f"{name_of(index, curve)}: {error}")
    rates, _ = _at_level(runs, settings.level_percent)
    distinct = [f"{rates[group].mean():.3g}" for group in group_rates(rates)]
    # Each refused run might yet bring a rate of its own.
    if len(distinct) + len(problems) < MIN_DISTINCT_RATES:
        seen = f"only {' and '.join(distinct)} K/min" if distinct else "none"
        problems.append(
            f"at least three distinct heating rates are needed, and the runs give {seen}. "
            "Add runs at other rates, each about twice the last."
        )
    refuse(_SUBJECT, problems)
    return runs


def _at_level(runs: list[MeasuredRun], level_percent: float) -> tuple[Floats, Floats]:
    """Each run's heating rate and its temperature in kelvin."""
    points = [run.points[level_percent] for run in runs]
    return (
        np.array([point.heating_rate_k_per_min for point in points]),
        np.array([point.temperature_c + ZERO_CELSIUS_K for point in points]),
    )


def _fit(runs: list[MeasuredRun], level_percent: float) -> tuple[OfwFit, LifeLine]:
    rates, temperatures_k = _at_level(runs, level_percent)
    ofw = fit_ofw(rates, temperatures_k)
    if ofw and (life_line := fit_life_line(rates, temperatures_k, ofw.energy_kj_per_mol)):
        return ofw, life_line
    seen = ", ".join(
        f"{temperatures_k[group].mean() - ZERO_CELSIUS_K:.0f} °C at {rates[group].mean():.3g} K/min"
        for group in group_rates(rates)
    )
    raise InputError(
        f"{_SUBJECT}: the slope at {level_percent:g} % gives no positive activation energy "
        f"({seen}); faster runs should reach a level at steadily higher temperatures. Check that "
        "the runs are of one material; if moisture or an early step interferes, choose a higher "
        "level or start the window later."
    )


def _energy_at(runs: list[MeasuredRun], level_percent: float) -> LevelEnergy:
    """Only from all the runs, so that levels can be compared."""
    if all(level_percent in run.points for run in runs):
        rates, temperatures_k = _at_level(runs, level_percent)
        if len(group_rates(rates)) >= MIN_DISTINCT_RATES and (
            ofw := fit_ofw(rates, temperatures_k)
        ):
            return LevelEnergy(level_percent, ofw.estimate)
    return LevelEnergy(level_percent, None)


def _endurance(ofw: OfwFit, settings: Settings) -> Endurance:
    inputs = EnduranceInputs(
        energy_kj_per_mol=ofw.energy_kj_per_mol,
        energy_sd_kj_per_mol=ofw.stderr_kj_per_mol,
        rate_k_per_min=ofw.anchor_rate_k_per_min,
        failure_temperature_k=ofw.anchor_temperature_k,
        index_life_h=settings.life_h,
        reference_temperature_k=kelvin(settings.reference_temperature_c),
        reference_life_h=settings.reference_life_h,
    )
    return thermal_endurance(inputs, settings.service_temperatures_c)
