"""E from a sine on one sample's ramp (Blaine and Hahn)."""

from collections.abc import Iterator

import numpy as np

from tgalife.analysis.methods.one_sample import Found, loss_percent_at, pool_within_runs
from tgalife.analysis.results.lifetime import LocalEnergy, Result
from tgalife.analysis.runs import Run
from tgalife.analysis.study import Study
from tgalife.analysis.windows import period_s
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.energy import modulation
from tgalife.kinetics.jumps.estimators import JumpFit
from tgalife.kinetics.jumps.pooling import Placed

_OWN_ERROR = 0.005  # of the formula itself, which takes the swing in ln(rate) for a sine
_LAST_LOSS_PERCENT = 90.0
_MOST_STDERR = 0.1  # of E


def analyse_modulated(study: Study) -> Result:
    found = [cycles for run in study.runs for cycles in _cycles(study, run)]
    return pool_within_runs(study, "modulated", found, _OWN_ERROR)


def _cycles(study: Study, run: Run) -> Iterator[Found]:
    cycle_s = period_s(study.shapes[run.index])
    smooth = modulation.underlying(run.curve, cycle_s)
    for number, stretch in enumerate(modulation.stretches(run.window, cycle_s)):
        loss_percent = loss_percent_at(run, stretch.time_s)
        middle_k = float(np.interp(stretch.time_s, smooth.time_s, smooth.temperature_k))
        energy, stderr = stretch.energy_kj_per_mol, stretch.stderr_kj_per_mol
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
