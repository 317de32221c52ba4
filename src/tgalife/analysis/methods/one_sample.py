"""Methods that find E within one sample: factor jump and modulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.analysis.checks.line import uncertainty
from tgalife.analysis.checks.runs import mixed_conditions
from tgalife.analysis.methods.conclusion import conclude, trace_run
from tgalife.analysis.methods.profile import unfinished_steps
from tgalife.analysis.results.lifetime import LocalEnergy, Result, Stage, WithinRun
from tgalife.analysis.runs import file_findings, kelvin, name_of
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.curves.cleaning import Readings, clean
from tgalife.kinetics.curves.programme_window import programme_window
from tgalife.kinetics.curves.segments import find_segments
from tgalife.kinetics.curves.window import Window, bounds, window_over
from tgalife.kinetics.energy import modulation
from tgalife.kinetics.estimates import Estimate, fit_line
from tgalife.kinetics.jumps.estimators import JumpFit
from tgalife.kinetics.jumps.plateaus import MIN_JUMPS, fit_jumps, plateau_pairs
from tgalife.kinetics.jumps.pooling import Placed, pool, stages
from tgalife.kinetics.life.reduced_time import life_line_from_energy

DRIFT = 0.05
FEW = 6
_MODULATION_ERROR = 0.005  # of the formula itself, which takes the swing in ln(rate) for a sine
_LAST_LOSS = 0.9


@dataclass(frozen=True)
class _Found:
    """One jump, or one pair of cycles."""

    row: LocalEnergy
    placed: Placed | None  # None if rejected


_Finder = Callable[[int, Curve, Settings], tuple[Window, list[_Found]]]


def analyse_jumps(curves: list[Curve], settings: Settings) -> Result:
    return _analyse(curves, settings, "factor-jump", _jumps, 0.0)


def analyse_modulated(curves: list[Curve], settings: Settings) -> Result:
    return _analyse(curves, settings, "modulated", _cycles, _MODULATION_ERROR)


def _jumps(index: int, curve: Curve, settings: Settings) -> tuple[Window, list[_Found]]:
    readings, segments = clean(curve), find_segments(curve)
    low_k, high_k = kelvin(settings.from_c) or 0, kelvin(settings.to_c) or np.inf
    pairs = [
        pair
        for pair in plateau_pairs(curve, segments)
        if all(
            low_k - 1 <= np.median(curve.temperature_k[s.start : s.stop]) <= high_k + 1
            for s in pair
        )
    ]
    if not pairs:
        top_c = curve.temperature_k.max() - ZERO_CELSIUS_K
        lost = 100 * (1 - readings.mass_mg[-1] / readings.mass_mg[0])
        raise InputError(
            f"no jumps between plateaus, so no activation energy: the sample lost {lost:z.2f} % up to "
            f"{top_c:.0f} °C. If no loss was measurable, raise to_c or use more sample."
        )
    spans = [tuple(slice(*bounds(readings, curve, segment)) for segment in pair) for pair in pairs]
    lead = segments[max(segments.index(pairs[0][0]) - 1, 0)]  # the climb to the first plateau
    start = bounds(readings, curve, lead)[0] if lead.kind == "ramp" else spans[0][0].start
    if settings.from_c is not None:
        start = min(int(np.argmax(readings.temperature_k >= low_k)), spans[0][0].start)
    window = window_over(readings, (), slice(start, spans[-1][1].stop), settings.basis)
    found = []
    for jump in fit_jumps(readings, [(before, after) for before, after in spans]):
        from_c, to_c = (
            float(np.median(readings.temperature_k[p])) - ZERO_CELSIUS_K
            for p in (jump.before, jump.after)
        )
        row = LocalEnergy(
            index,
            _loss_percent(window, readings.time_s[jump.after.start]),
            from_c,
            to_c,
            jump.fit.energy_kj_per_mol if jump.fit else None,
            jump.fit.stderr_kj_per_mol if jump.fit else None,
            jump.classic_kj_per_mol,
            jump.rejected,
        )
        found.append(
            _Found(
                row,
                Placed(jump.fit, index, jump.before.start)
                if jump.fit and not jump.rejected
                else None,
            )
        )
    return window, found


def _cycles(index: int, curve: Curve, settings: Settings) -> tuple[Window, list[_Found]]:
    if (period_s := modulation.modulation_period_s(curve)) is None:
        raise InputError("the temperature shows no sine of eight cycles or more. Check the method.")
    # The window is found on the ramp beneath the sine, and then laid over the readings themselves.
    smooth = modulation.underlying(curve, period_s)
    ends_s = programme_window(
        smooth, "mass", kelvin(settings.from_c), kelvin(settings.to_c)
    ).time_s[[0, -1]]
    readings: Readings = clean(curve)
    window = window_over(
        readings, (), slice(*np.searchsorted(readings.time_s, ends_s)), settings.basis
    )
    found = []
    for number, stretch in enumerate(modulation.stretches(window, period_s)):
        loss_percent = _loss_percent(window, stretch.time_s)
        middle_c = (
            float(np.interp(stretch.time_s, smooth.time_s, smooth.temperature_k)) - ZERO_CELSIUS_K
        )
        energy, stderr = stretch.energy_kj_per_mol, stretch.stderr_kj_per_mol
        rejected = None
        if stderr > 0.1 * energy:
            rejected = "the rate does not follow the sine"
        elif loss_percent > 100 * _LAST_LOSS:
            rejected = "too little sample is left"
        low_c, high_c = middle_c - stretch.amplitude_k, middle_c + stretch.amplitude_k
        row = LocalEnergy(index, loss_percent, low_c, high_c, energy, stderr, None, rejected)
        fit = JumpFit(energy, np.array([stderr]), 0.0)
        found.append(_Found(row, None if rejected else Placed(fit, index, number)))
    return window, found


def _loss_percent(window: Window, time_s: float) -> float:
    return 100 * float(np.interp(time_s, window.time_s, window.loss))


def _analyse(
    curves: list[Curve], settings: Settings, method: str, find: _Finder, own_error: float
) -> Result:
    windows, found = [], []
    for index, curve in enumerate(curves):
        try:
            window, local = find(index, curve, settings)
        except InputError as error:
            raise InputError(f"{SUBJECT}: {name_of(index, curve)}: {error}") from None
        windows.append(window)
        found += local
    kept = sorted((one for one in found if one.placed), key=lambda one: one.row.loss_percent)
    if len(kept) < MIN_JUMPS:
        reasons = "; ".join(
            dict.fromkeys(str(one.row.rejected) for one in found if one.row.rejected)
        )
        raise InputError(
            f"{SUBJECT}: the run gives no activation energy ({reasons or 'too little loss to measure'}). "
            "Run hotter, more slowly, or with more sample."
        )
    offset_k = max(curve.info.temperature_uncertainty_k for curve in curves)
    kept_c = [at_c for one in kept for at_c in (one.row.from_c, one.row.to_c)]
    shared = float(np.hypot(own_error, 2 * offset_k / (np.mean(kept_c) + ZERO_CELSIUS_K)))

    def pooled(some: Sequence[_Found]) -> Estimate:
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
    traced = [
        trace_run(index, *run, settings)
        for index, run in enumerate(zip(curves, windows, strict=True))
    ]
    reached = [(window, level_s) for window, (*_, level_s) in zip(windows, traced, strict=True)]
    classic = [one.row.classic_kj_per_mol for one in kept if one.row.classic_kj_per_mol is not None]
    return conclude(
        curves,
        settings,
        energy,
        life_line_from_energy(reached, energy, offset_k),
        (min(stage_c), max(stage_c)),
        [
            *file_findings(curves),
            *unfinished_steps(curves, windows, settings.basis),
            *mixed_conditions(curves),
            *uncertainty(energy, "Use more sample, or a longer run."),
            *_findings([one.row for one in kept], len(found), staged, settings.level_percent),
        ],
        method=method,
        runs=tuple(summary for summary, *_ in traced),
        points=tuple(point for _, points, _ in traced for point in points),
        within_run=WithinRun(
            tuple(one.row for one in found),
            pooled(kept),
            float(np.mean(classic)) if classic else None,
            staged,
        ),
    )


def _core(part: list[_Found], stage_count: int) -> list[_Found]:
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
