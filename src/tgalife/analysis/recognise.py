"""Which method made a set of curves, told from their temperatures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tgalife.curve import Curve
from tgalife.kinetics.curves.programme_window import DRYING_UP_TO_K, ageing_hold
from tgalife.kinetics.curves.segments import (
    Segment,
    chosen_segment,
    duration_s,
    find_segments,
    main_segment,
    middle_k,
)
from tgalife.kinetics.energy.modulation import modulation_period_s
from tgalife.kinetics.jumps.plateaus import MIN_JUMPS, plateau_pairs
from tgalife.replicates import MIN_DISTINCT_RATES, count_temperatures, group_rates

_LONG_SHARE = 0.8
_LONG_S = 2 * 3600.0
_NEAR_TOP_K, _SAME_HOLD_K = 30.0, 5.0
_LITTLE_LOSS = 0.02


@dataclass(frozen=True)
class Shape:
    """A curve with its ramps, holds and cooling."""

    curve: Curve
    segments: tuple[Segment, ...]

    @cached_property
    def main(self) -> Segment:
        return chosen_segment(self.curve, self.segments) or main_segment(self.segments)

    @property
    def is_one_ramp(self) -> bool:
        return len(self.segments) == 1 and self.main.kind == "ramp"

    @cached_property
    def is_hold(self) -> bool:
        """Its main loss is in a hold or, as in a cold one that loses little, most of its time."""
        curve = self.curve
        if curve.info.segment is not None:
            return self.main.kind == "hold"
        loses_little = self.main.loss_mg < _LITTLE_LOSS * abs(curve.mass_mg[0])
        for hold in self.segments:
            if hold.kind != "hold":
                continue
            # A colder one is a drying step.
            is_at_top = curve.temperature_k[hold.stop - 1] > curve.temperature_k.max() - _NEAR_TOP_K
            if is_at_top and (hold is self.main or (loses_little and self._is_most_of_run(hold))):
                return True
        return False

    @cached_property
    def hold(self) -> Segment | None:
        """The longest that is no drying step."""
        if self.curve.info.segment is not None:
            return self.main if self.main.kind == "hold" else None
        return ageing_hold(self.curve, self.segments)

    @cached_property
    def hold_k(self) -> float | None:
        return middle_k(self.curve, self.hold) if self.hold else None

    @property
    def has_long_hold(self) -> bool:
        return self.hold is not None and duration_s(self.curve, self.hold) >= _LONG_S

    @cached_property
    def burnt_off_hold_k(self) -> float | None:
        """The temperature of a long hold, after which a ramp takes what is left of the sample."""
        if self.is_hold or not (
            self.hold and self.has_long_hold and self._is_most_of_run(self.hold)
        ):
            return None
        return self.hold_k if (self.hold_k or 0) > DRYING_UP_TO_K else None

    @cached_property
    def method(self) -> str:
        pairs = plateau_pairs(self.curve, self.segments)
        plateaus = {segment for pair in pairs for segment in pair}
        on_plateaus_mg = sum(segment.loss_mg for segment in plateaus)
        if len(plateaus) > MIN_JUMPS and on_plateaus_mg >= main_segment(self.segments).loss_mg:
            return "factor-jump"
        if modulation_period_s(self.curve):
            return "modulated"
        return "isothermal" if self.is_hold else "multi-rate"

    def _is_most_of_run(self, segment: Segment) -> bool:
        return duration_s(self.curve, segment) > _LONG_SHARE * float(np.ptp(self.curve.time_s))


def shape_of(curve: Curve) -> Shape:
    return Shape(curve, find_segments(curve))


def method_of(curve: Curve) -> str:
    return shape_of(curve).method


def which_are_holds(shapes: Sequence[Shape]) -> list[bool]:
    """A long hold before a ramp may also be a conditioning, which the ramps were given alike."""
    if all(shape.is_one_ramp for shape in shapes):
        return [False] * len(shapes)
    ramps = [shape for shape in shapes if not (shape.is_hold or shape.burnt_off_hold_k)]
    holds_k = [shape.hold_k for shape in shapes if shape.is_hold or shape.burnt_off_hold_k]
    can_be_spared = (
        count_rates(ramps) >= MIN_DISTINCT_RATES
        or count_temperatures(filter(None, holds_k)) >= MIN_DISTINCT_RATES
    )
    conditionings_k = {round(ramp.hold_k) for ramp in ramps if ramp.hold_k and ramp.has_long_hold}

    def is_measurement(at_k: float | None) -> bool:
        if at_k is None or not can_be_spared:
            return False
        return all(abs(at_k - other_k) > _SAME_HOLD_K for other_k in conditionings_k)

    return [shape.is_hold or is_measurement(shape.burnt_off_hold_k) for shape in shapes]


def count_rates(ramps: Sequence[Shape]) -> int:
    return len(group_rates(shape.main.rate_k_per_min for shape in ramps))


def method_of_all(shapes: Sequence[Shape]) -> str:
    methods = [
        "isothermal" if is_hold and shape.method == "multi-rate" else shape.method
        for shape, is_hold in zip(shapes, which_are_holds(shapes), strict=True)
    ]
    if len(set(methods)) == 1:
        return methods[0]
    holds, ramps = methods.count("isothermal"), methods.count("multi-rate")
    return "isothermal" if holds >= MIN_DISTINCT_RATES > ramps else "multi-rate"
