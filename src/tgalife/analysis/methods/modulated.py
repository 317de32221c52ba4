"""E from a sine on one sample's ramp (Blaine and Hahn)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tgalife.analysis.methods.one_sample import Found, loss_percent_at, pool_within_runs
from tgalife.analysis.results.assurance import Correction
from tgalife.analysis.results.lifetime import LocalEnergy, Result
from tgalife.analysis.runs import Run
from tgalife.analysis.study import Study
from tgalife.analysis.windows import period_s
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.energy import modulation
from tgalife.kinetics.estimates import exp_capped
from tgalife.kinetics.integral import R
from tgalife.kinetics.jumps.estimators import JumpFit
from tgalife.kinetics.jumps.pooling import Placed

_OWN_ERROR = 0.005  # of the formula itself, which takes the swing in ln(rate) for a sine
_LAST_LOSS_PERCENT = 90.0
_MOST_STDERR = 0.1  # of E
_LEAST_LAG_RAD, _MOST_LAG_RAD = 0.07, 1.0  # the first changes E by a quarter of a per cent


def analyse_modulated(study: Study) -> Result:
    turn_per_s = 2 * math.pi / period_s(study.shapes[study.runs[0].index])
    lag_rad = _lag_rad(study)
    # The phase gives only the difference between the sample's lag and the thermocouple's. One
    # that they share on top of it damps the two swings less unequally than is assumed here.
    shared_rad = turn_per_s * study.known.stated.lag_sd_s / 2
    lag_share = abs(math.tan(lag_rad)) * shared_rad / 2
    damping = 1.0
    if study.settings.corrections and abs(lag_rad) > _LEAST_LAG_RAD:
        # Whichever trails swings less: the sample if the lag is positive, else the thermocouple.
        damping = math.cos(lag_rad) ** math.copysign(1, lag_rad)
    else:
        lag_share = math.hypot(lag_share, 1 - math.cos(lag_rad))
    result = pool_within_runs(
        study, "modulated", partial(_cycles, study, damping), _OWN_ERROR, lag_share
    )
    return (
        result
        if damping == 1
        else _with_correction(result, damping, math.tan(lag_rad) / turn_per_s)
    )


def _lag_rad(study: Study) -> float:
    usable = [
        stretch.lag_rad
        for run in study.runs
        for stretch in modulation.stretches(run.window, period_s(study.shapes[run.index]))
        if stretch.stderr_kj_per_mol < _MOST_STDERR * stretch.energy_kj_per_mol
        and loss_percent_at(run, stretch.time_s) < _LAST_LOSS_PERCENT
    ]
    return float(np.clip(np.median(usable or [0]), -_MOST_LAG_RAD, _MOST_LAG_RAD))


def _with_correction(result: Result, damping: float, lag_s: float) -> Result:
    assurance, energy = result.assurance, result.activation_energy_kj_per_mol.value
    assert assurance
    assert energy
    level_k = result.runs[0].temperature_c + ZERO_CELSIUS_K
    # The line turns about the ramp's equivalent hold, one e-fold below the level.
    beyond = 1 / (assurance.temperature_c + ZERO_CELSIUS_K) - 1 / level_k - R / (1000 * energy)
    trailing = "sample trails the thermocouple" if lag_s > 0 else "thermocouple trails the sample"
    correction = Correction(
        "sine_lag",
        f"by the sine's phase, the {trailing} by {abs(lag_s):.0f} s, which changes E by "
        f"{100 * (1 / damping - 1):+.1f} %",
        exp_capped(1000 * energy / R * (1 - damping) * beyond),
    )
    corrections = (*assurance.corrections, correction)
    return replace(result, assurance=replace(assurance, corrections=corrections))


def _cycles(study: Study, damping: float, run: Run) -> Iterator[Found]:
    cycle_s = period_s(study.shapes[run.index])
    smooth = modulation.underlying(run.curve, cycle_s)
    for number, stretch in enumerate(modulation.stretches(run.window, cycle_s)):
        loss_percent = loss_percent_at(run, stretch.time_s)
        middle_k = float(np.interp(stretch.time_s, smooth.time_s, smooth.temperature_k))
        energy, stderr = stretch.energy_kj_per_mol / damping, stretch.stderr_kj_per_mol / damping
        rejected = None
        if stderr > _MOST_STDERR * energy:
            rejected = "the rate does not follow the sine"
        elif loss_percent > _LAST_LOSS_PERCENT:
            rejected = "too little sample is left"
        row = LocalEnergy(
            curve_index=run.index,
            loss_percent=loss_percent,
            from_c=middle_k - ZERO_CELSIUS_K - stretch.amplitude_k,
            to_c=middle_k - ZERO_CELSIUS_K + stretch.amplitude_k,
            energy_kj_per_mol=energy,
            stderr_kj_per_mol=stderr,
            classic_kj_per_mol=None,
            rejected=rejected,
        )
        fit = JumpFit(energy, np.array([stderr]), 0.0)
        yield Found(row, None if rejected else Placed(fit, run.index, number))
