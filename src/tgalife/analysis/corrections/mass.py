"""Buoyancy, drift and moisture: what the curves before the reaction show of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tgalife.analysis.corrections.stage import Stage, with_mass
from tgalife.analysis.instrument import Known
from tgalife.analysis.runs import USUAL_MASS_MG, Run
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.findings import Finding
from tgalife.kinetics.instrument.baseline import (
    MATTERS,
    Baseline,
    Expected,
    Fitted,
    fit_baselines,
    is_flat,
    unfitted,
)
from tgalife.kinetics.instrument.moisture import Dry, dry_point

_AFTER_A_BLANK = 0.15  # of the buoyancy: no two runs have quite the same
_LEAST_MOISTURE = 5e-4
_MUCH_MOISTURE = 0.03


class Baselines:
    """`keeps_start` is for a window whose start was chosen: its first mass is then the basis."""

    def __init__(
        self, runs: Sequence[Run], known: Known, is_stepped: bool, keeps_start: bool
    ) -> None:
        self._runs, self._known = runs, known
        self._is_stepped, self._keeps_start = is_stepped, keeps_start
        self._is_applied = False

    @cached_property
    def _dry(self) -> list[Dry | None]:
        return [dry_point(run.window) if run.window.start_mg > 0 else None for run in self._runs]

    @cached_property
    def _fitted(self) -> list[Fitted]:
        expected = list(map(self._expected, self._runs, self._dry))
        if min(run.window.start_mg for run in self._runs) <= 0:  # only a change of mass is known
            return list(map(unfitted, expected))
        return fit_baselines(expected)

    def _expected(self, run: Run, dry: Dry | None) -> Expected:
        info, units_per_mg = run.curve.info, 1.0
        if info.mass_is_relative:
            units_per_mg = abs(run.window.start_mg) / (info.sample_mass_mg or USUAL_MASS_MG)
        buoyancy_ug = self._known.stated.buoyancy_sd_ug
        if self._known.blanks:
            buoyancy_ug *= _AFTER_A_BLANK
        return Expected(
            run.window,
            dry.index if dry else None,
            buoyancy_mg=buoyancy_ug / 1000 * units_per_mg,
            drift_mg_per_h=self._known.drift_ug_per_h(run.curve) / 1000 * units_per_mg,
            shows_drift=not (run.is_hold or self._is_stepped),
            units_per_mg=units_per_mg,
        )

    def errors(self, run: Run) -> tuple[Baseline, tuple[Baseline, ...]]:
        """One deviation of what is left: the part that all runs share, and the run's own parts."""
        position = [one.index for one in self._runs].index(run.index)
        fitted = self._fitted[position]
        own = fitted.own_errors
        if fitted.baseline and not self._is_applied:
            unapplied = replace(fitted.baseline, level_mg=0.0)
            return _sum(fitted.shared_error, unapplied), own
        return fitted.shared_error, own

    def correct(self) -> tuple[list[Run], list[Stage], list[Finding]]:
        runs, stages = list(self._runs), []
        if all(is_flat(run.window) for run in runs):
            return runs, [], []
        if any(fitted.matters for fitted in self._fitted):
            self._is_applied = True
            stages.append(Stage("baseline", self._described(), tuple(runs)))
            runs = list(map(_less_baseline, runs, self._fitted))
        if self._keeps_start:
            return runs, stages, []
        dried = [self._dried(*three) for three in zip(runs, self._dry, self._fitted, strict=True)]
        moist = [
            (1 - after.window.start_mg / run.window.start_mg, run.window.temperature_k[dry.index])
            for run, after, dry in zip(runs, dried, self._dry, strict=True)
            if dry and after.window.start_mg < (1 - _LEAST_MOISTURE) * run.window.start_mg
        ]
        if not moist:
            return runs, stages, []
        shares, dry_k = np.transpose(moist)
        what = f"up to {100 * shares.max():.2g} % lost below {dry_k.max() - ZERO_CELSIUS_K:.0f} °C"
        stages.append(Stage("moisture", f"{what}; the level counts from the dry mass", tuple(runs)))
        start_c = min(run.window.temperature_k[0] for run in runs) - ZERO_CELSIUS_K
        finding = Finding(
            "moisture_removed",
            f"in {len(moist)} of {len(runs)} runs, {what} is taken for moisture, and does not count "
            "towards the level. If it is an additive or a first stage of decomposition, count it "
            f"with --from {np.floor(start_c):.0f}.",
            "caution" if shares.max() > _MUCH_MOISTURE else "note",
        )
        return dried, stages, [finding]

    def _dried(self, run: Run, dry: Dry | None, fitted: Fitted) -> Run:
        window = run.window
        if dry is None:
            return run
        baseline = fitted.baseline
        is_fitted = baseline is not None and baseline.origin == dry.index
        if baseline and is_fitted and self._is_applied:
            dry_mg = float(baseline.at(window, window.time_s[0], window.temperature_k[0]))
        elif baseline and is_fitted:
            dry_mg = baseline.level_mg
        elif dry.is_clear:
            at_lull = window.readings.mass_mg[window.span][max(dry.index - 5, 0) : dry.index + 5]
            dry_mg = float(np.median(at_lull)) if self._is_applied else dry.mass_mg
        else:
            return run
        return _flattened(run, dry.index, dry_mg) if dry_mg < window.start_mg else run

    def _described(self) -> str:
        found = [
            (fitted.baseline, self._expected(run, None).units_per_mg)
            for run, fitted in zip(self._runs, self._fitted, strict=True)
            if fitted.baseline
        ]
        # The gain from 25 to 600 °C, as buoyancy is usually quoted.
        buoyancy_ug = 1000 * 0.6585 * found[0][0].buoyancy_mg / found[0][1]
        drift_ug_per_h = max(1000 * abs(one.drift_mg_per_h) / units for one, units in found)
        return (
            f"buoyancy of {buoyancy_ug:z.0f} µg at 600 °C and drift of up to "
            f"{drift_ug_per_h:.1f} µg/h, from the curves before the reaction"
        )


def _sum(error: Baseline, unapplied: Baseline) -> Baseline:
    """The two add up, so that neither can hide the other."""
    sign = 1 if unapplied.buoyancy_mg >= 0 else -1
    return replace(
        error,
        buoyancy_mg=error.buoyancy_mg + sign * unapplied.buoyancy_mg,
        drift_mg_per_h=error.drift_mg_per_h + sign * unapplied.drift_mg_per_h,
    )


def _less_baseline(run: Run, fitted: Fitted) -> Run:
    window, baseline = run.window, fitted.baseline
    if baseline is None:
        return run
    readings = window.readings
    added_mg = baseline.at(window, readings.time_s, readings.temperature_k)
    start_mg = float(added_mg[window.span.start])
    run = with_mass(run, readings.mass_mg - added_mg + start_mg, window.start_mg)
    # A gain while the gas flows settled is no part of the sample either.
    if start_mg > (1 + MATTERS) * window.start_mg:
        return _flattened(run, baseline.origin, start_mg)
    return run


def _flattened(run: Run, until: int, start_mg: float) -> Run:
    """With `start_mg` up to a reading of its window."""
    mass_mg = run.window.readings.mass_mg.copy()
    mass_mg[: run.window.span.start + until] = start_mg
    return with_mass(run, mass_mg, start_mg)
