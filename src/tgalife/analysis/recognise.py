"""Which method made a set of curves, told from their temperatures."""

from collections.abc import Sequence

import numpy as np

from tgalife.curve import Curve
from tgalife.kinetics.curves.segments import chosen_segment, find_segments, main_segment
from tgalife.kinetics.energy.modulation import modulation_period_s
from tgalife.kinetics.jumps.plateaus import MIN_JUMPS, plateau_pairs
from tgalife.replicates import MIN_DISTINCT_RATES

_LONG_SHARE = 0.8


def is_hold(curve: Curve) -> bool:
    """Its main loss is in a hold or, as in a cold one that loses little, most of its time."""
    segments = find_segments(curve)
    if chosen := chosen_segment(curve, segments):
        return chosen.kind == "hold"
    hottest_k = curve.temperature_k.max()
    return any(
        hold.kind == "hold"
        and curve.temperature_k[hold.stop - 1] > hottest_k - 30  # so not a drying step
        and (
            hold is main_segment(segments)
            or (
                np.ptp(curve.time_s[hold.start : hold.stop]) > _LONG_SHARE * np.ptp(curve.time_s)
                and main_segment(segments).loss_mg < 0.02 * abs(curve.mass_mg[0])
            )
        )
        for hold in segments
    )


def method_of(curve: Curve) -> str:
    segments = find_segments(curve)
    plateaus = {segment for pair in plateau_pairs(curve, segments) for segment in pair}
    on_plateaus_mg = sum(segment.loss_mg for segment in plateaus)
    if len(plateaus) > MIN_JUMPS and on_plateaus_mg >= main_segment(segments).loss_mg:
        return "factor-jump"
    if modulation_period_s(curve):
        return "modulated"
    return "isothermal" if is_hold(curve) else "multi-rate"


def method_of_all(curves: Sequence[Curve]) -> str:
    methods = [method_of(curve) for curve in curves]
    holds, ramps = methods.count("isothermal"), methods.count("multi-rate")
    if len(set(methods)) == 1:
        return methods[0]
    return "isothermal" if holds >= MIN_DISTINCT_RATES > ramps else "multi-rate"
