"""Which method made a set of curves, told from their temperatures."""

from collections.abc import Sequence

from tgalife.analysis.holds import is_hold
from tgalife.curve import Curve
from tgalife.kinetics.jumps.plateaus import MIN_JUMPS, plateau_pairs
from tgalife.kinetics.modulation import modulation_period_s
from tgalife.kinetics.segments import find_segments, main_segment
from tgalife.replicates import MIN_DISTINCT_RATES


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
