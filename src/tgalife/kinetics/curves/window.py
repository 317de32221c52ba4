"""The part of a run that is analysed, and the loss within it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError
from tgalife.kinetics.curves.cleaning import Readings, clean, noise_of
from tgalife.kinetics.curves.local_fits import first_value
from tgalife.kinetics.curves.segments import Segment, chosen_segment, find_segments, main_segment

Basis = Literal["mass", "step"]

MIN_READINGS = 5
_MIN_STEP_DEVIATIONS = 10.0


@dataclass(frozen=True)
class Window:
    readings: Readings  # the whole run: a heating rate may be measured before the window starts
    ramps: tuple[slice, ...]  # of `readings`
    span: slice  # of `readings`
    loss: Floats  # within the span, as a share of the basis
    loss_noise: float
    start_mg: float
    basis_mg: float  # what a level of 100 % stands for

    @property
    def time_s(self) -> Floats:
        return self.readings.time_s[self.span]

    @property
    def temperature_k(self) -> Floats:
        return self.readings.temperature_k[self.span]

    @property
    def basis(self) -> Basis:
        return "mass" if self.basis_mg == self.start_mg else "step"

    @property
    def basis_share(self) -> float:
        """Of the starting mass; all of it, where the readings are only a change of mass."""
        return self.basis_mg / self.start_mg if self.start_mg > 0 else 1.0

    def on_reaching(self, at_k: float) -> tuple[float, float]:
        """The time and loss at which it is first so hot; those of the start, if it starts hotter."""
        if not (index := int(np.argmax(self.temperature_k >= at_k))):
            return float(self.time_s[0]), 0.0
        near = self.loss[max(index - MIN_READINGS, 0) : index + MIN_READINGS + 1]
        return float(self.time_s[index]), float(np.median(near))

    @cached_property
    def ordered_loss(self) -> Floats:
        """The loss up to its largest, made monotonic without bias by sorting.

        As many noisy readings pass a level early as late, whereas the first beyond it is early.
        """
        return np.sort(self.loss[: self.loss.argmax() + 1])


def find_window(
    curve: Curve,
    basis: Basis,
    from_k: float | None,
    to_k: float | None,
    segments: tuple[Segment, ...] | None = None,
) -> Window:
    """Cut the window; an end that is not given is that of the segment with the main loss.

    Where the curve names a segment, the window lies within that one.
    """
    readings = clean(curve)
    segments = segments or find_segments(curve)
    chosen = chosen_segment(curve, segments)
    first, last = bounds(readings, curve, chosen) if chosen else (0, readings.time_s.size)
    within = between(readings.temperature_k[first : max(last, first + 1)], from_k, to_k)
    allowed = slice(first + within.start, first + within.stop)
    candidates = []
    for segment in segments:
        start, stop = bounds(readings, curve, segment)
        start, stop = max(start, allowed.start), min(stop, allowed.stop)
        if stop - start >= MIN_READINGS:
            loss_mg = float(readings.mass_mg[start] - readings.mass_mg[stop - 1])
            candidates.append(replace(segment, start=start, stop=stop, loss_mg=loss_mg))
    if not candidates:
        raise InputError(
            f"the window holds no ramp or hold of {MIN_READINGS} readings or more. "
            "Widen the window, or export the run with more readings."
        )
    main = main_segment(tuple(candidates))
    span = slice(
        main.start if from_k is None else allowed.start,
        main.stop if to_k is None else allowed.stop,
    )
    return window_over(readings, ramp_spans(readings, curve, segments), span, basis)


def ramp_spans(
    readings: Readings, curve: Curve, segments: tuple[Segment, ...]
) -> tuple[slice, ...]:
    spans = (bounds(readings, curve, segment) for segment in segments if segment.kind == "ramp")
    return tuple(slice(start, stop) for start, stop in spans if stop - start >= MIN_READINGS)


def window_over(readings: Readings, ramps: tuple[slice, ...], span: slice, basis: Basis) -> Window:
    """The window of a span of readings that is already chosen."""
    time_s, mass_mg = readings.time_s[span], readings.mass_mg[span]
    noise_mg = readings.noise_mg
    if noise_mg is None or time_s.size < readings.time_s.size:
        noise_mg = noise_of(time_s, mass_mg)
    start_mg, basis_mg = _start_and_basis_mg(time_s, mass_mg, noise_mg, basis)
    loss = start_mg - mass_mg
    loss /= basis_mg
    return Window(readings, ramps, span, loss, noise_mg / basis_mg, start_mg, basis_mg)


def bounds(readings: Readings, curve: Curve, segment: Segment) -> tuple[int, int]:
    """The start and stop of a curve's segment among its cleaned readings."""
    start = int(readings.time_s[:-1].searchsorted(curve.time_s[segment.start]))
    return start, int(readings.time_s.searchsorted(curve.time_s[segment.stop - 1], "right"))


def between(temperature_k: Floats, from_k: float | None, to_k: float | None) -> slice:
    if from_k is None and to_k is None:
        return slice(0, temperature_k.size)
    # A furnace may still be cooling from the run before when the record starts.
    climb_k = temperature_k[: _top_of_climb(temperature_k) + 1]
    # The first so cold, lest noise pick one in a hold.
    coldest = int(np.argmax(climb_k <= climb_k.min() + 1))
    start, stop = 0, temperature_k.size
    if from_k is not None:
        reached = np.flatnonzero(temperature_k[coldest:] >= from_k)
        if not reached.size:
            raise InputError(
                f"the run ends at {temperature_k[coldest:].max() - ZERO_CELSIUS_K:.0f} °C, below "
                f"the window's start of {from_k - ZERO_CELSIUS_K:g} °C. Start the window lower."
            )
        start = coldest + int(reached[0])
    if to_k is not None:
        first = max(start, coldest)
        ahead = temperature_k[first:]
        if ahead.max() >= to_k:
            stop = first + int(np.argmax(ahead >= to_k)) + 1
        else:  # to the end of the heating, without the cooling
            stop = first + int(np.flatnonzero(ahead >= ahead.max() - 1)[-1]) + 1
    return slice(start, stop)


def _top_of_climb(temperature_k: Floats) -> int:
    return int(np.argmax(temperature_k - np.minimum.accumulate(temperature_k)))


def _start_and_basis_mg(
    time_s: Floats, mass_mg: Floats, noise_mg: float, basis: Basis
) -> tuple[float, float]:
    basis_mg = start_mg = first_value(time_s, mass_mg, noise_mg)
    if basis == "step":
        basis_mg = start_mg - first_value(time_s[::-1], mass_mg[::-1], noise_mg)
        if basis_mg <= max(_MIN_STEP_DEVIATIONS * noise_mg, 1e-9 * abs(start_mg)):
            raise InputError("no mass is lost across the window. Move the window onto the step.")
    elif start_mg <= 0:
        raise InputError(
            f"the mass at the window's start is {start_mg:.3g} mg. If the file holds a change "
            "of mass, add the sample's mass to it, or use basis step."
        )
    return start_mg, basis_mg
