"""Windows that span several segments: a ramp that ends in a hold, a hold, or any programme."""

from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.errors import InputError
from tgalife.kinetics.curves.cleaning import clean
from tgalife.kinetics.curves.crossing import still_losing
from tgalife.kinetics.curves.segments import (
    Segment,
    chosen_segment,
    duration_s,
    find_segments,
    main_segment,
    middle_k,
)
from tgalife.kinetics.curves.window import (
    MIN_READINGS,
    Basis,
    Window,
    between,
    bounds,
    find_window,
    ramp_spans,
    window_over,
)

DRYING_UP_TO_K = 155 + ZERO_CELSIUS_K

_DRYING_BELOW_MAIN_K = 60.0
_LONGEST_DRYING_S = 2 * 3600.0
_SOME_LOSS = 0.01  # of the main segment's
_SOME_TIME = 0.1  # of the longest hold's
_SAME_HOLD_K = 5.0

Segments = tuple[Segment, ...]


def ramp_window(
    curve: Curve, basis: Basis, from_k: float | None, to_k: float | None, segments: Segments
) -> Window:
    """As `find_window`, but an open end takes in the heating after a ramp that stops in its step."""
    window = find_window(curve, basis, from_k, to_k, segments)
    if to_k is not None or curve.info.segment is not None:
        return window
    return _over(window, window.span.start, _open_end(window, curve, segments), basis)


def programme_window(
    curve: Curve,
    basis: Basis,
    from_k: float | None,
    to_k: float | None,
    segments: Segments | None = None,
) -> Window:
    """As `find_window`, but an open end takes in the heating before and after the main loss."""
    segments = segments or find_segments(curve)
    if to_k is not None and to_k > curve.temperature_k.max():
        to_k = None  # or the window would end at a hold's overshoot
    window = find_window(curve, basis, from_k, to_k, segments)
    if curve.info.segment is not None:
        return window
    start, stop = window.span.start, window.span.stop
    if from_k is None:
        first = _after_drying(curve, segments, main_segment(segments))
        start = min(start, bounds(window.readings, curve, first)[0])
    if to_k is None:
        stop = _open_end(window, curve, segments)
    return _over(window, start, stop, basis)


def hold_window(curve: Curve, basis: Basis, from_k: float | None, segments: Segments) -> Window:
    """From the heat-up to where the temperature leaves the hold, so without any burn-off."""
    hold = ageing_hold(curve, segments)
    if hold is None or chosen_segment(curve, segments):
        return programme_window(curve, basis, from_k, None, segments)
    readings = clean(curve)
    stop = bounds(readings, curve, _resumed(curve, segments, hold))[1]
    start = bounds(readings, curve, _after_drying(curve, segments, hold))[0]
    if from_k is not None and stop:
        start = between(readings.temperature_k[:stop], from_k, None).start
    if stop - start < MIN_READINGS:
        raise InputError(
            f"the hold has under {MIN_READINGS} readings. Export the run with more of them."
        )
    return window_over(readings, ramp_spans(readings, curve, segments), slice(start, stop), basis)


def ageing_hold(curve: Curve, segments: Segments) -> Segment | None:
    """The longest hold that is no drying step."""
    holds = [segment for segment in segments if segment.kind == "hold"]
    longest_s = max((duration_s(curve, hold) for hold in holds), default=0)
    hot = [
        hold
        for hold in holds
        if middle_k(curve, hold) > DRYING_UP_TO_K
        and duration_s(curve, hold) >= _SOME_TIME * longest_s
    ]
    cool = [
        hold
        for hold in holds
        if duration_s(curve, hold) > _LONGEST_DRYING_S or hold is main_segment(segments)
    ]
    return max(hot or cool, key=lambda hold: duration_s(curve, hold), default=None)


def _resumed(curve: Curve, segments: Segments, hold: Segment) -> Segment:
    """The last part of a hold that a dip or a disturbance has cut into several."""
    at_k, last = middle_k(curve, hold), hold
    for segment in segments[segments.index(hold) + 1 :]:
        if curve.temperature_k[segment.start : segment.stop].max() > at_k + _DRYING_BELOW_MAIN_K:
            break
        if segment.kind == "hold" and abs(middle_k(curve, segment) - at_k) < _SAME_HOLD_K:
            last = segment
    return last


def _over(window: Window, start: int, stop: int, basis: Basis) -> Window:
    if slice(start, stop) == window.span:
        return window
    return window_over(window.readings, window.ramps, slice(start, stop), basis)


def _after_drying(curve: Curve, segments: Segments, main: Segment) -> Segment:
    def hottest_k(segment: Segment) -> float:
        return float(curve.temperature_k[segment.start : segment.stop].max())

    drying_k = min(DRYING_UP_TO_K, hottest_k(main) - _DRYING_BELOW_MAIN_K)
    drying = [
        index
        for index, segment in enumerate(segments[: segments.index(main)])
        if segment.kind != "ramp" and hottest_k(segment) <= drying_k
    ]
    return segments[max(drying, default=-1) + 1]


def _open_end(window: Window, curve: Curve, segments: Segments) -> int:
    """Among the cleaned readings: the stop of the last heating that goes on with the main loss."""
    main, stop = main_segment(segments), int(window.span.stop)
    if main is segments[-1] or not (main.kind == "hold" or still_losing(window)):
        return stop
    losing = [
        segment
        for segment in segments[segments.index(main) :]
        if segment.kind != "cooling" and segment.loss_mg > _SOME_LOSS * main.loss_mg
    ]
    return max(stop, bounds(window.readings, curve, losing[-1] if losing else main)[1])
