"""How large each error may be: as stated, or as a calibration and the runs have shown."""

import math
from collections.abc import Sequence

import numpy as np

from tgalife.analysis.checks.calibration import is_stale, other_conditions
from tgalife.analysis.study import Study
from tgalife.curve import Floats

# E is never taken as surer than the first beyond the evidence, nor as looser than the second.
LEAST_SPREAD, MOST_SPREAD = 0.01, 0.10
_FROM_SHARE = 0.25  # of the level: smaller losses are too easily the baseline's


def offset_and_lag(study: Study, at_c: float) -> tuple[float, float, float]:
    """The deviations in K and s, and the heating rate at which the two are independent."""
    stated, calibration = study.known.stated, study.known.calibration
    if calibration is None:
        return stated.offset_sd_k, stated.lag_sd_s, 0.0
    offset_k, lag_s = calibration.offset_sd_at(at_c), calibration.lag_sd_s
    curves = [run.curve for run in study.runs]
    if other_conditions(calibration, curves):  # heat passes differently
        lag_s = math.hypot(lag_s, stated.lag_sd_s / 2)
        offset_k = math.hypot(offset_k, stated.offset_sd_k / 2)
    elif is_stale(calibration, curves):
        offset_k = math.hypot(offset_k, stated.offset_sd_k / 2)
    return offset_k, lag_s, calibration.mean_rate_k_per_min


def mass_effect(study: Study) -> tuple[float, float]:
    """The deviations in K/mg: for the mean mass, and for the runs' differences from it."""
    stated, found = study.known.stated, study.corrected.mass_effect
    default = stated.mass_effect_sd_k_per_mg
    # A stated value holds throughout. The default is for a typical sample, and too kind to be
    # trusted with differences, which tilt the line.
    between = default if "mass_effect_sd_k_per_mg" in stated.model_fields_set else 4 * default
    if found is None:
        return default, between
    if found.is_clear:
        return found.sd_k_per_mg, found.sd_k_per_mg
    seen = math.hypot(found.k_per_mg, found.sd_k_per_mg)
    return min(default, seen), min(between, seen)


def spread_along_loss(study: Study, level: float) -> float:
    """E may change as much beyond the evidence as it is seen to change with the loss."""
    profile = study.rough_profile
    near = profile.levels_percent >= 100 * _FROM_SHARE * level
    return spread_of(profile.energy_kj_per_mol[near])


def spread_of(energies: Sequence[float] | Floats) -> float:
    """As a share, and unmoved by a few wild values."""
    known = np.array(energies)[np.isfinite(energies)]
    if known.size < 3:
        return MOST_SPREAD / 2
    low, middle, high = np.quantile(known, [0.16, 0.5, 0.84])
    return min(math.hypot((high - low) / 2 / middle, LEAST_SPREAD), MOST_SPREAD)
