"""What the methods that find E within one sample share: pooling their values into a life."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tgalife.analysis.checks.line import uncertainty
from tgalife.analysis.levels import at_levels
from tgalife.analysis.methods.assured import assured
from tgalife.analysis.methods.conclusion import (
    conclude,
    conversion_points,
    require_level,
    summarise,
)
from tgalife.analysis.results.lifetime import LocalEnergy, Result, Stage, WithinRun
from tgalife.analysis.runs import Run
from tgalife.analysis.settings import SUBJECT
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.allowance import spread_of
from tgalife.analysis.uncertainty.building import overall_within_runs
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.estimates import Estimate, fit_line
from tgalife.kinetics.jumps.plateaus import MIN_JUMPS
from tgalife.kinetics.jumps.pooling import Placed, pool, stages
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.reduced_time import life_line_from_energy

DRIFT = 0.05
FEW = 6
_LEAST_SPREAD = 0.015  # one sample cannot tell a change of E with temperature from one with loss


@dataclass(frozen=True)
class Found:
    """One jump, or one pair of cycles."""

    row: LocalEnergy
    placed: Placed | None  # None if rejected


def loss_percent_at(run: Run, time_s: float) -> float:
    return 100 * float(np.interp(time_s, run.window.time_s, run.window.loss))


def pool_within_runs(
    study: Study,
    method: str,
    find: Callable[[Run], Iterable[Found]],
    own_error: float,
    lag_share: float = 0.0,
) -> Result:
    """`own_error` is the method's, and `lag_share` a lag's that `find` cannot show; as shares of E."""
    settings = study.settings
    found = [one for run in study.runs for one in find(run)]
    kept = sorted((one for one in found if one.placed), key=lambda one: one.row.loss_percent)
    if len(kept) < MIN_JUMPS:
        reasons = "; ".join(
            dict.fromkeys(str(one.row.rejected) for one in found if one.row.rejected)
        )
        raise InputError(
            f"{SUBJECT}: the run gives no activation energy ({reasons or 'too little loss to measure'}). "
            "Run hotter, more slowly, or with more sample."
        )
    offset_k = max(run.curve.info.temperature_uncertainty_k for run in study.runs)
    kept_c = [at_c for one in kept for at_c in (one.row.from_c, one.row.to_c)]
    shared = float(np.hypot(own_error, 2 * offset_k / (np.mean(kept_c) + ZERO_CELSIUS_K)))

    def pooled(some: Sequence[Found]) -> Estimate:
        return pool([one.placed for one in some if one.placed], shared)

    energies, stderrs = np.array(
        [(one.row.energy_kj_per_mol, one.row.stderr_kj_per_mol) for one in kept]
    ).T
    parts = [kept[part.start : part.stop] for part in stages(energies, stderrs)]
    staged = tuple(
        Stage(p[0].row.loss_percent, p[-1].row.loss_percent, pooled(_core(p, len(parts))))
        for p in parts
    )
    # Where E changes, the life takes the E of the stage in which its level lies.
    at = next(
        (i for i, stage in enumerate(staged) if settings.level_percent <= stage.to_percent),
        len(staged) - 1,
    )
    energy = staged[at].activation_energy_kj_per_mol
    stage_c = [at_c for one in parts[at] for at_c in (one.row.from_c, one.row.to_c)]
    at_level = study.at_level(settings.level)
    require_level(study.runs, at_level)
    life_line = life_line_from_energy(at_level.reached, energy, offset_k)
    result = conclude(
        study,
        method,
        energy,
        life_line,
        (min(stage_c), max(stage_c)),
        [
            *study.check([at_level], energy.value),
            *uncertainty(energy, "Use more sample, or a longer run."),
            *_findings([one.row for one in kept], len(found), staged, settings.level_percent),
        ],
        [summarise(passage, settings) for passage in at_level.passages],
        conversion_points(study.runs, settings),
    )
    used = {
        (one.placed.run, one.placed.start) for one in _core(parts[at], len(parts)) if one.placed
    }

    def estimator(runs: Sequence[Run]) -> LifeLine | None:
        """From the same jumps or cycles, as far as they are still usable."""
        again = [one for run in runs for one in find(run)]
        same = [one for one in again if one.placed and (one.placed.run, one.placed.start) in used]
        reached = at_levels(runs, [settings.level])[0].reached
        return life_line_from_energy(reached, pooled(same), offset_k) if same and reached else None

    spread = _spread(energies, stderrs)
    overall = overall_within_runs(study, at_level, life_line, stage_c, spread, lag_share, estimator)
    result = assured(study, result, overall, estimator)
    classic = [one.row.classic_kj_per_mol for one in kept if one.row.classic_kj_per_mol is not None]
    within_run = WithinRun(
        tuple(one.row for one in found),
        overall.energy(pooled(kept)),
        float(np.mean(classic)) if classic else None,
        tuple(
            replace(
                one, activation_energy_kj_per_mol=overall.energy(one.activation_energy_kj_per_mol)
            )
            for one in staged
        ),
    )
    return replace(result, within_run=within_run)


def _spread(energies: Floats, stderrs: Floats) -> float:
    """Of E along the run, beyond what its noise explains."""
    noise = float(np.median(stderrs / energies))
    return max(math.sqrt(max(spread_of(energies) ** 2 - noise**2, 0)), _LEAST_SPREAD)


def _core(part: list[Found], stage_count: int) -> list[Found]:
    """A stage without the jumps at which it passes into the next."""
    middle = float(np.median([one.row.energy_kj_per_mol or 0 for one in part]))
    core = [one for one in part if abs((one.row.energy_kj_per_mol or 0) / middle - 1) < DRIFT]
    return core if stage_count > 1 and len(core) >= MIN_JUMPS else part


def _findings(
    kept: list[LocalEnergy], count: int, staged: Sequence[Stage], level_percent: float
) -> Iterator[Finding]:
    advice = "More than one process is at work; test the life with a hold, or with ramps."
    losses, energies = np.array([(row.loss_percent, row.energy_kj_per_mol) for row in kept]).T
    if len(staged) > 1:
        listed = ", then ".join(
            f"{s.activation_energy_kj_per_mol.value:.0f} kJ/mol "
            f"from {s.from_percent:.2g} to {s.to_percent:.2g} %"
            for s in staged
        )
        yield Finding(
            "energy_varies", f"E is {listed}. The life uses the E at its own level. {advice}"
        )
    elif len(kept) > 3 and np.ptp(losses):
        line = fit_line(losses, energies)
        first, last = line.at(losses[0]), line.at(losses[-1])
        if (
            abs(last - first) > DRIFT * line.y_mean
            and abs(line.slope) > 1.5 * line.student_t * line.slope_stderr
        ):
            yield Finding(
                "energy_varies",
                f"E drifts from {first:.0f} to {last:.0f} kJ/mol as mass is lost. {advice}",
            )
    if level_percent < losses[0]:
        yield Finding(
            "level_before_evidence",
            f"the level of {level_percent:g} % lies before the first usable value of E, at "
            f"{losses[0]:.2g} %, so the life assumes that E is the same there. Choose a higher "
            "level, or start at a lower rate of loss.",
        )
    if len(kept) < FEW or 2 * len(kept) < count:
        message = (
            f"only {len(kept)} of {count} values of E are usable, where six and over half "
            "should be. Use more sample, or a longer run."
        )
        yield Finding("few_jumps", message)
