"""Curves in, lifetime out: the one path that files, the store and Python callers share."""

from collections.abc import Iterable, Mapping

from tgalife.analysis.instrument import GivenCalibration, known_from
from tgalife.analysis.methods.factor_jump import analyse_jumps
from tgalife.analysis.methods.isothermal import analyse_holds
from tgalife.analysis.methods.modulated import analyse_modulated
from tgalife.analysis.methods.ramps import analyse_ramps
from tgalife.analysis.preparing import prepare
from tgalife.analysis.refusals import with_file_findings
from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.settings import settings_from
from tgalife.curve import Curve
from tgalife.errors import InputError

_METHODS = {
    "multi-rate": analyse_ramps,
    "isothermal": analyse_holds,
    "factor-jump": analyse_jumps,
    "modulated": analyse_modulated,
}


@with_file_findings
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
    lower_energy_kj_per_mol: float | None = None,
    melting_point_c: float | None = None,
    glass_transition_c: float | None = None,
    next_runs_h: float = 16,
    method: str | None = None,
    service_atmosphere: str = "air",
    corrections: bool = True,
    blanks: Iterable[Curve] = (),
    calibration: GivenCalibration = None,
    instrument_errors: Mapping[str, float] | None = None,
) -> Result:
    """Activation energy, lifetimes and thermal index.

    The curves are ramps at three or more rates, holds at three or more temperatures, or stepped or
    modulated runs. Their temperatures tell which, unless `method` does.

    The life ends at a loss of `level_percent`: of the mass at the window's start (basis "mass")
    or of the loss across the window (basis "step"). The window is the segment with the main
    loss, unless `from_c` or `to_c` is given. The thermal index is the temperature that gives
    `life_h`. A reference temperature and life add ASTM E1877's relative thermal index.
    Beside each life stands the life if E fell to `lower_energy_kj_per_mol` below the evidence.
    Holds among the curves test the ramps' prediction. The result recommends further runs that take
    `next_runs_h`.

    Buoyancy, drift, moisture and the sample's mass are corrected as far as the curves show them,
    and by `blanks` and a `calibration` (or the path of one), unless `corrections` is False. What is
    left goes into each estimate's `overall_low` and `overall_high`. `instrument_errors` replaces
    the default deviations, with the lab file's keys, such as {"offset_sd_k": 1, "lag_sd_s": 3}.

    Raises InputError, listing every problem, when the settings or the curves cannot be used.
    """
    settings = settings_from(
        level_percent=level_percent,
        service_temperatures_c=service_temperatures_c,
        life_h=life_h,
        basis=basis,
        from_c=from_c,
        to_c=to_c,
        reference_temperature_c=reference_temperature_c,
        reference_life_h=reference_life_h,
        lower_energy_kj_per_mol=lower_energy_kj_per_mol,
        melting_point_c=melting_point_c,
        glass_transition_c=glass_transition_c,
        next_runs_h=next_runs_h,
        corrections=corrections,
        service_atmosphere=service_atmosphere,
    )
    if method is not None and method not in tuple(_METHODS):
        raise InputError(f"the method is {method!r}; choose one of {', '.join(_METHODS)}.")
    study = prepare(
        curves, settings, method, known=known_from(blanks, calibration, instrument_errors)
    )
    return _METHODS[study.method](study)
