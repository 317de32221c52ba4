"""E from the jumps between the plateaus of one sample (Flynn and Dickens)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tgalife.analysis.methods.one_sample import Found, loss_percent_at, pool_within_runs
from tgalife.analysis.results.lifetime import LocalEnergy, Result
from tgalife.analysis.runs import Run
from tgalife.analysis.study import Study
from tgalife.analysis.windows import jumps_within
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.curves.segments import Segment
from tgalife.kinetics.curves.window import bounds
from tgalife.kinetics.jumps.plateaus import fit_jumps
from tgalife.kinetics.jumps.pooling import Placed


def analyse_jumps(study: Study) -> Result:
    return pool_within_runs(study, "factor-jump", partial(_jumps, study), own_error=0.0)


def _jumps(study: Study, run: Run) -> Iterator[Found]:
    readings = run.window.readings

    def span(plateau: Segment) -> slice:
        return slice(*bounds(readings, run.curve, plateau))

    def celsius(plateau: slice) -> float:
        return float(np.median(readings.temperature_k[plateau])) - ZERO_CELSIUS_K

    pairs = jumps_within(study.shapes[run.index], study.settings)
    spans = [(span(before), span(after)) for before, after in pairs]
    # Without corrections, the numbers are those of version 0.1.0.
    for jump in fit_jumps(readings, spans, only_cubic=not study.settings.corrections):
        row = LocalEnergy(
            curve_index=run.index,
            loss_percent=loss_percent_at(run, readings.time_s[jump.after.start]),
            from_c=celsius(jump.before),
            to_c=celsius(jump.after),
            energy_kj_per_mol=jump.fit.energy_kj_per_mol if jump.fit else None,
            stderr_kj_per_mol=jump.fit.stderr_kj_per_mol if jump.fit else None,
            classic_kj_per_mol=jump.classic_kj_per_mol,
            rejected=jump.rejected,
        )
        if jump.fit and not jump.rejected:
            yield Found(row, Placed(jump.fit, run.index, jump.before.start))
        else:
            yield Found(row, None)
