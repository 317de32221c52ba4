"""A random material on a random instrument, asked for its life 70 K below the coldest evidence."""

import math

import numpy as np

import tgalife
from tests import ordinary
from tests.ordinary import factor, holds_truth

METHODS = {
    "ramps": lambda polymer: ordinary.ramps(),
    "isothermal": ordinary.holds,
    "factor jump": ordinary.ladder,
    "modulated": lambda polymer: ordinary.sine(),
}
INDEX_LIFE_H = 1000


def random_trial(method, is_calibrated, seed):
    """None if the analysis is refused."""
    random = np.random.default_rng(seed)
    polymer, instrument = ordinary.random_case(random)
    programmes = METHODS[method](polymer)
    curves = ordinary.measured(polymer, instrument, random, programmes)
    options = {"life_h": INDEX_LIFE_H}
    if is_calibrated:
        options["calibration"] = ordinary.calibration(instrument, random)
        options["blanks"] = ordinary.measured(None, instrument, random, programmes)
    try:
        at_c = tgalife.analyze(curves, **options).lifetimes[0].evidence_down_to_c - 70
        result = tgalife.analyze(curves, service_temperatures_c=[at_c], **options)
    except tgalife.InputError:
        return None
    (row,), truth_h = result.lifetimes, polymer.life_h(at_c)
    return (
        holds_truth(row.life_h, truth_h),
        row.life_h.low <= truth_h <= row.life_h.high,
        holds_truth(result.activation_energy_kj_per_mol, polymer.steps[0][1].energy_kj_per_mol),
        holds_truth(result.thermal_index_c, polymer.temperature_c(INDEX_LIFE_H)),
        factor(row.life_h),
        math.log(row.best_life_h / truth_h),
    )
