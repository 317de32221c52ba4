"""Which part of each run a study takes. Every question gets the same."""

from dataclasses import replace

import numpy as np

from tgalife.analysis.recognise import Shape
from tgalife.analysis.runs import Run, kelvin
from tgalife.analysis.settings import Settings
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.errors import InputError
from tgalife.kinetics.curves.cleaning import Readings, clean
from tgalife.kinetics.curves.programme_window import (
    hold_window,
    programme_window,
    ramp_window,
)
from tgalife.kinetics.curves.segments import Segment, middle_k
from tgalife.kinetics.curves.window import MIN_READINGS, Basis, Window, bounds, window_over
from tgalife.kinetics.energy import modulation
from tgalife.kinetics.jumps.plateaus import plateau_pairs

_BELOW_HOLD_K = 5.0


def of_ramp(shape: Shape, settings: Settings) -> Window:
    from_k, to_k = kelvin(settings.from_c), kelvin(settings.to_c)
    return ramp_window(shape.curve, settings.basis, from_k, to_k, shape.segments)


def of_programme(shape: Shape, settings: Settings) -> Window:
    from_k, to_k = kelvin(settings.from_c), kelvin(settings.to_c)
    return programme_window(shape.curve, settings.basis, from_k, to_k, shape.segments)


def of_hold(shape: Shape, settings: Settings) -> Window:
    """A burn-off stays in, since it shows the whole step and is followed like any heating."""
    hold, to_k = shape.hold, kelvin(settings.to_c)
    # A cold hold may lose less than its heat-up does in moisture.
    is_after_main_loss = hold is not None and hold.start > shape.main.start
    if is_after_main_loss and not (to_k and to_k < hold_k(shape)):
        return hold_window(shape.curve, settings.basis, kelvin(settings.from_c), shape.segments)
    return of_programme(shape, settings)


def of_hold_beside_ramps(shape: Shape, settings: Settings) -> Window:
    """On basis mass, since the ramps tell how large the step is; and without a burn-off."""
    from_k = start_of_hold_k(shape, settings)
    if shape.main.kind == "hold":  # it may be one of several plateaus
        return programme_window(shape.curve, "mass", from_k, None, shape.segments)
    return hold_window(shape.curve, "mass", from_k, shape.segments)


def of_tested_hold(shape: Shape, settings: Settings) -> Window:
    return hold_window(shape.curve, "mass", start_of_hold_k(shape, settings), shape.segments)


def corrected_like(run: Run, raw: Window) -> Window:
    """Another window of the same run, on basis mass and over its corrected readings."""
    return window_over(run.window.readings, raw.ramps, raw.span, "mass")


def start_of_hold_k(shape: Shape, settings: Settings) -> float | None:
    """The window's start, unless it was meant for the ramps and lies above the hold."""
    from_k = kelvin(settings.from_c)
    return from_k if from_k and from_k < hold_k(shape) - _BELOW_HOLD_K else None


def hold_k(shape: Shape) -> float:
    return shape.hold_k or middle_k(shape.curve, shape.main)


def as_share_of_step(window: Window, step_share: float) -> Window:
    """From basis mass. `step_share` is the step's size, as a share of the mass."""
    return replace(
        window,
        loss=window.loss / step_share,
        loss_noise=window.loss_noise / step_share,
        basis_mg=window.start_mg * step_share,
    )


def jumps_within(shape: Shape, settings: Settings) -> list[tuple[Segment, Segment]]:
    low_k, high_k = kelvin(settings.from_c) or 0, kelvin(settings.to_c) or np.inf
    return [
        pair
        for pair in plateau_pairs(shape.curve, shape.segments)
        if all(low_k - 1 <= middle_k(shape.curve, plateau) <= high_k + 1 for plateau in pair)
    ]


def of_stepped_run(shape: Shape, settings: Settings) -> Window:
    curve, readings = shape.curve, clean(shape.curve)
    if not (pairs := jumps_within(shape, settings)):
        top_c = curve.temperature_k.max() - ZERO_CELSIUS_K
        first_mg, last_mg = readings.mass_mg[[0, -1]].tolist()
        lost_percent = 100 * (1 - last_mg / first_mg) if first_mg else 0
        raise InputError(
            "no jumps between plateaus, so no activation energy: the sample lost "
            f"{lost_percent:z.2f} % up to {top_c:.0f} °C. If no loss was measurable, raise to_c "
            "or use more sample."
        )
    first, last = pairs[0][0], pairs[-1][1]
    start = bounds(readings, curve, first)[0]
    climb = shape.segments[max(shape.segments.index(first) - 1, 0)]
    if (from_k := kelvin(settings.from_c)) is not None:
        start = min(int(np.argmax(readings.temperature_k >= from_k)), start)
    elif climb.kind == "ramp":
        start = bounds(readings, curve, climb)[0]
    return _over(readings, start, bounds(readings, curve, last)[1], settings.basis)


def period_s(shape: Shape) -> float:
    if (found_s := modulation.modulation_period_s(shape.curve)) is None:
        raise InputError("the temperature shows no sine of eight cycles or more. Check the method.")
    return found_s


def of_modulated_run(shape: Shape, settings: Settings) -> Window:
    """It is found on the ramp beneath the sine, and then laid over the readings themselves."""
    smooth = modulation.underlying(shape.curve, period_s(shape))
    beneath = programme_window(smooth, "mass", kelvin(settings.from_c), kelvin(settings.to_c))
    readings = clean(shape.curve)
    start, stop = np.searchsorted(readings.time_s, beneath.time_s[[0, -1]]).tolist()
    return _over(readings, start, stop, settings.basis)


def _over(readings: Readings, start: int, stop: int, basis: Basis) -> Window:
    if stop - start < MIN_READINGS:
        raise InputError(f"the window holds under {MIN_READINGS} readings. Widen it.")
    return window_over(readings, (), slice(start, stop), basis)
