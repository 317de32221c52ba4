"""A window over all the heating that loses mass, for holds and mixed programmes."""

from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.kinetics.curves.crossing import still_losing
from tgalife.kinetics.curves.segments import Segment, find_segments, main_segment
from tgalife.kinetics.curves.window import Basis, Window, bounds, find_window, window_over

_DRYING_UP_TO_K = 150 + ZERO_CELSIUS_K
_DRYING_BELOW_MAIN_K = 60.0
_SOME_LOSS = 0.01  # of the main segment's


def programme_window(
    curve: Curve, basis: Basis, from_k: float | None, to_k: float | None
) -> Window:
    """As `find_window`, but an open end takes in the heating before and after the main loss."""
    if to_k is not None and to_k > curve.temperature_k.max():
        to_k = None  # or the window would end at a hold's overshoot
    window = find_window(curve, basis, from_k, to_k)
    whole = window.loss.size == window.readings.time_s.size
    if whole or curve.info.segment is not None or (from_k is not None and to_k is not None):
        return window
    segments = find_segments(curve)
    main = segments.index(main_segment(segments))
    start, stop = window.span.start, window.span.stop
    if from_k is None:
        start = min(start, bounds(window.readings, curve, _first(curve, segments, main))[0])
    if to_k is None and (segments[main].kind == "hold" or still_losing(window)):
        stop = max(stop, bounds(window.readings, curve, _last(segments, main))[1])
    if (span := slice(start, stop)) == window.span:
        return window
    return window_over(window.readings, window.ramps, span, basis)


def _first(curve: Curve, segments: tuple[Segment, ...], main: int) -> Segment:
    """The segment after the last drying step."""

    def hottest_k(segment: Segment) -> float:
        return float(curve.temperature_k[segment.start : segment.stop].max())

    drying_k = min(_DRYING_UP_TO_K + 5, hottest_k(segments[main]) - _DRYING_BELOW_MAIN_K)
    drying = [
        index
        for index, segment in enumerate(segments[:main])
        if segment.kind != "ramp" and hottest_k(segment) <= drying_k
    ]
    return segments[max(drying, default=-1) + 1]


def _last(segments: tuple[Segment, ...], main: int) -> Segment:
    least_mg = _SOME_LOSS * segments[main].loss_mg
    losing = [s for s in segments[main:] if s.kind != "cooling" and s.loss_mg > least_mg]
    return losing[-1] if losing else segments[main]
