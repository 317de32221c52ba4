"""The corrections in their order, each remembering the runs as they were before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tgalife.analysis.corrections.mass import Baselines
from tgalife.analysis.corrections.stage import Stage, with_mass
from tgalife.analysis.corrections.temperature import MassEffect, at_no_mass, calibrated, mass_effect
from tgalife.analysis.instrument import Known
from tgalife.analysis.runs import Run
from tgalife.analysis.settings import Settings
from tgalife.curve import Curve
from tgalife.findings import Finding


@dataclass(frozen=True)
class Corrected:
    runs: tuple[Run, ...]
    stages: tuple[Stage, ...]
    findings: tuple[Finding, ...]
    baselines: Baselines
    mass_effect: MassEffect | None  # whether it was taken out or not


def correct(
    runs: Sequence[Run], given: Sequence[Curve], known: Known, settings: Settings, method: str
) -> Corrected:
    """The runs have had their blanks subtracted, and `given` are the curves before that."""
    stages = []
    if known.blanks:
        before = tuple(_with_blank(run, given[run.index]) for run in runs)
        what = f"buoyancy and drift of {len(known.blanks)} runs with an empty pan"
        stages.append(Stage("blank", what.replace("of 1 runs", "of a run"), before))
    baselines = Baselines(runs, known, method == "factor-jump", settings.from_c is not None)
    if not settings.corrections:
        return Corrected(tuple(runs), tuple(stages), (), baselines, None)
    runs, of_mass, findings = baselines.correct()
    stages += of_mass
    if calibration := known.calibration:
        what = (
            f"offset of {calibration.offset_k:z.1f} K at {calibration.centre_c:.0f} °C and lag of "
            f"{calibration.lag_s:z.1f} s, from {calibration.name}"
        )
        stages.append(Stage("calibration", what, tuple(runs)))
        apply = partial(calibrated, calibration=calibration, is_modulated=method == "modulated")
        runs = list(map(apply, runs))
    effect = mass_effect(runs) if method == "multi-rate" else None
    if effect and effect.is_clear:
        what = f"{effect.k_per_mg:.2g} K for each mg; the life is that of a thin specimen"
        stages.append(Stage("sample_mass", what, tuple(runs)))
        runs = [at_no_mass(run, effect) for run in runs]
    return Corrected(tuple(runs), tuple(stages), tuple(findings), baselines, effect)


def _with_blank(run: Run, given: Curve) -> Run:
    readings = run.window.readings
    added_mg = np.interp(readings.time_s, given.time_s, given.mass_mg - run.curve.mass_mg)
    start_mg = run.window.start_mg + float(added_mg[run.window.span.start])
    return with_mass(run, readings.mass_mg + added_mg, start_mg)
