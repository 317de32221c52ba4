"""Split a run into ramps, holds and cooling, from its measured temperature alone.

The temperature is reduced to straight pieces. Stretches that are long or tall enough to be a step
of the programme become cores; the rest (lag, overshoot, self-heating) goes to the cores beside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Literal

import numpy as np

from tgalife.curve import Curve, Floats
from tgalife.errors import InputError
from tgalife.kinetics.curves.polyline import Piece, steady_clock, straight_pieces

Kind = Literal["ramp", "hold", "cooling"]

GAIN_SHARE = 0.03  # a gain that counts exceeds this, and what buoyancy could give
_BUOYANCY_MG, _BUOYANCY_SHARE = 0.5, 0.2
_SAME_RATE = 1.25  # rates within this ratio belong to one ramp
_KNEE = 1.8  # straight stretches further apart in rate never do
_RAMP_RISE_K = 15.0  # a ramp rises this far, or lasts `_LONG_S`
_LONG_S = 900.0
_HOLD_S = 60.0  # a hold lasts this long and stays within `_HOLD_RISE_K`
_HOLD_RISE_K = 1.5
_DRIFT_K = 4.0  # a long hold may drift this far
_JUMP_K = 2.5  # holds further apart are different holds
_STRAIGHT_K = 25.0  # a programmed ramp is straight over at least this rise
_OVERSHOOT_K = 15.0  # the sample may pass a hold by this much, for up to `_SETTLING_S`
_SETTLING_S = 1200.0
_FLAT_K_PER_S = 0.3 / 60  # the top of an overshoot is not as flat as this for long
_EXCURSION_CORES = 8  # self-heating may look like this many steps


@dataclass(frozen=True)
class Segment:
    """The readings `start:stop` of a curve. The segments of a curve cover it without gaps."""

    kind: Kind
    start: int
    stop: int
    rate_k_per_min: float  # negative when cooling
    loss_mg: float
    gains: bool = False  # so much that this, and no loss, is what the run shows


@dataclass
class _Stretch:
    """The pieces `start:stop`."""

    kind: Kind
    start: int
    stop: int


def find_segments(curve: Curve) -> tuple[Segment, ...]:
    """The ramps, holds and cooling of a run, in order."""
    segments = _split(curve)
    most = min(segments, key=lambda segment: (segment.kind == "cooling", segment.loss_mg))
    first_mg = abs(_mass_at(curve.mass_mg, 0))
    least_mg = max(GAIN_SHARE * first_mg, min(_BUOYANCY_MG, _BUOYANCY_SHARE * first_mg))
    if -most.loss_mg > max(least_mg, 2 * max(segment.loss_mg for segment in segments)):
        return tuple(replace(one, gains=True) if one is most else one for one in segments)
    return segments


def _split(curve: Curve) -> tuple[Segment, ...]:
    if curve.time_s[-1] == curve.time_s[0]:
        return (Segment("hold", 0, len(curve), 0.0, _loss_mg(curve, 0, len(curve))),)
    clock_s = steady_clock(curve.time_s, curve.temperature_k)
    pieces = straight_pieces(clock_s, curve.temperature_k)
    if len(pieces) == 1 and pieces[0].rise_k >= _RAMP_RISE_K:
        rate = 60 * pieces[0].slope_k_per_s
        return (Segment("ramp", 0, len(curve), rate, _loss_mg(curve, 0, len(curve))),)
    cores = _join_ramps(pieces, _join_holds(pieces, _cores(pieces)))
    stretches = _absorb_overshoot(pieces, _cover(pieces, cores))
    corners_s = [_corner_s(pieces[s.start - 1], pieces[s.start]) for s in stretches[1:]]
    stops = [*np.searchsorted(clock_s, corners_s).tolist(), len(curve)]
    segments = []
    start = 0
    for stretch, stop in zip(stretches, stops, strict=True):
        if stop > start:
            rate = 60 * _rate(pieces, stretch)
            segments.append(Segment(stretch.kind, start, stop, rate, _loss_mg(curve, start, stop)))
            start = stop
    return tuple(segments)


def main_segment(segments: Sequence[Segment]) -> Segment:
    """The ramp or hold that loses the most mass, or `gains`; cooling only if there is no other."""
    return max(segments, key=lambda one: (one.kind != "cooling", one.gains, one.loss_mg))


def chosen_segment(curve: Curve, segments: Sequence[Segment]) -> Segment | None:
    """The segment that the user asked for in place of the main one, if any."""
    if (number := curve.info.segment) is None:
        return None
    if number not in range(1, len(segments) + 1):
        raise InputError(
            f"{curve.source}: has no segment {number}; give --segment from 1 to {len(segments)}, "
            "as `tgalife inspect` numbers them."
        )
    return segments[int(number) - 1]


def duration_s(curve: Curve, segment: Segment) -> float:
    return float(curve.time_s[segment.stop - 1] - curve.time_s[segment.start])


def middle_k(curve: Curve, segment: Segment) -> float:
    return float(np.median(curve.temperature_k[segment.start : segment.stop]))


def _loss_mg(curve: Curve, start: int, stop: int) -> float:
    return _mass_at(curve.mass_mg, start) - _mass_at(curve.mass_mg, min(stop, len(curve) - 1))


def _mass_at(mass: Floats, index: int) -> float:
    """A median of three (Tukey's rule at the ends), so that a spike cannot choose the main loss."""
    if mass.size < 20:
        return float(mass[index])
    if 0 < index < mass.size - 1:
        return float(sorted(mass[index - 1 : index + 2])[1])
    end, second, third = (mass[:3] if index == 0 else mass[:-4:-1]).tolist()
    return float(sorted((end, second, 3 * second - 2 * third))[1])


def _direction(rise_k: float) -> Kind:
    return "ramp" if rise_k > 0 else "cooling"


def _alike(one: float, other: float, ratio: float = _SAME_RATE) -> bool:
    return one * other > 0 and 1 / ratio < one / other < ratio


def _rise_k(pieces: Sequence[Piece]) -> float:
    return pieces[-1].at(pieces[-1].stop_s) - pieces[0].start_k


def _duration_s(pieces: Sequence[Piece]) -> float:
    return pieces[-1].stop_s - pieces[0].start_s


def _rate(pieces: list[Piece], stretch: _Stretch) -> float:
    """The median slope in K/s, so that lag and self-heating do not count."""
    own = sorted(pieces[stretch.start : stretch.stop], key=lambda piece: piece.slope_k_per_s)
    weights = [p.duration_s if stretch.kind == "hold" else abs(p.rise_k) for p in own]
    totals = list(accumulate(weights))
    return next(p for p, t in zip(own, totals, strict=True) if t >= totals[-1] / 2).slope_k_per_s


def _cores(pieces: list[Piece]) -> list[_Stretch]:
    bends = {i + 1 for i, (a, b) in enumerate(pairwise(pieces)) if _bends(a, b)}
    # Lag can round the knee between two ramps so well that no two neighbours differ much.
    tall = [i for i, piece in enumerate(pieces) if piece.rise_k >= _STRAIGHT_K]
    for i, j in pairwise(tall):
        if not _alike(pieces[i].slope_k_per_s, pieces[j].slope_k_per_s, _KNEE):
            bends.add(j)
    cores = []
    for start, stop in pairwise([0, *sorted(bends), len(pieces)]):
        rise_k, lasts_s = _rise_k(pieces[start:stop]), _duration_s(pieces[start:stop])
        long = lasts_s >= _LONG_S
        if abs(rise_k) >= (_DRIFT_K if long else _RAMP_RISE_K):
            cores.append(_Stretch(_direction(rise_k), start, stop))
        elif long or (lasts_s >= _HOLD_S and abs(rise_k) < _HOLD_RISE_K):
            cores.append(_Stretch("hold", start, stop))
    return cores


def _bends(one: Piece, other: Piece) -> bool:
    return not _alike(one.slope_k_per_s, other.slope_k_per_s)


def _join_holds(pieces: list[Piece], cores: list[_Stretch]) -> list[_Stretch]:
    joined: list[_Stretch] = []
    for core in cores:
        if joined and joined[-1].kind == core.kind == "hold":
            before = pieces[joined[-1].stop - 1]
            if abs(pieces[core.start].start_k - before.at(before.stop_s)) < _JUMP_K:
                joined[-1].stop = core.stop
                continue
        joined.append(core)
    for core in joined:
        # A very slow ramp that wavers is a chain of holds, each a little above the last.
        own = pieces[core.start : core.stop]
        rise_k = _rise_k(own)
        steady = _alike(_rate(pieces, core) * _duration_s(own), rise_k, 3)
        if core.kind == "hold" and abs(rise_k) >= _DRIFT_K and steady:
            core.kind = _direction(rise_k)
    return joined


def _join_ramps(pieces: list[Piece], cores: list[_Stretch]) -> list[_Stretch]:
    joined: list[_Stretch] = []
    for core in cores:
        joined.append(core)
        while back := _ramp_continued(pieces, joined):
            joined[-1 - back].stop = core.stop
            del joined[-back:]
    return joined


def _ramp_continued(pieces: list[Piece], cores: list[_Stretch]) -> int:
    """How many cores back the ramp lies that the last core continues; 0 if there is none."""
    last = cores[-1]
    for back, earlier in enumerate(reversed(cores[-_EXCURSION_CORES:-1]), start=1):
        same_ramp = _one_ramp if back == 1 else _back_on_line
        if earlier.kind == last.kind != "hold" and same_ramp(pieces, earlier, last):
            return back
    return 0


def _one_ramp(pieces: list[Piece], one: _Stretch, other: _Stretch) -> bool:
    """Neighbours are two ramps only if their rates differ widely, or both are clearly straight."""
    if one.kind == "cooling":
        return True  # a furnace left to cool has no one rate
    straight = all(
        any(piece.rise_k >= _STRAIGHT_K for piece in pieces[side.start : side.stop])
        for side in (one, other)
    )
    return _alike(_rate(pieces, one), _rate(pieces, other), _SAME_RATE if straight else 3)


def _back_on_line(pieces: list[Piece], one: _Stretch, other: _Stretch) -> bool:
    """After self-heating the sample returns to the programme's line; after a hold it does not."""
    rate = _rate(pieces, one)
    before, after = (
        max(pieces[side.start : side.stop], key=lambda piece: abs(piece.rise_k))
        for side in (one, other)
    )
    between_s = _duration_s(pieces[one.stop : other.start])
    off_line_k = abs(after.start_k - before.at(after.start_s))
    return (
        _alike(rate, _rate(pieces, other))
        and between_s < _duration_s(pieces[one.start : other.stop]) / 2
        and off_line_k < max(_JUMP_K, 0.15 * abs(rate) * between_s)
    )


def _cover(pieces: list[Piece], cores: list[_Stretch]) -> list[_Stretch]:
    """Give each piece outside the cores to a neighbour, or to a short step of its own."""
    if not cores:
        rise_k = _rise_k(pieces)
        return [_Stretch(_direction(rise_k) if abs(rise_k) > _JUMP_K else "hold", 0, len(pieces))]
    steps = []
    for before, after in pairwise([None, *cores, None]):
        start, stop = before.stop if before else 0, after.start if after else len(pieces)
        if start == stop:
            continue
        rise_k = _rise_k(pieces[start:stop])
        kinds = {side.kind for side in (before, after) if side}
        apart = kinds == {"hold"} or (after is None and _direction(rise_k) not in kinds)
        if apart and abs(rise_k) > _JUMP_K:
            steps.append(_Stretch(_direction(rise_k), start, stop))
        elif before and after:
            rates = _rate(pieces, before), _rate(pieces, after)
            before.stop = after.start = start + _best_cut(pieces[start:stop], *rates)
        elif before:
            before.stop = stop
        elif after:
            after.start = start
    return sorted(cores + steps, key=lambda stretch: stretch.start)


def _absorb_overshoot(pieces: list[Piece], stretches: list[_Stretch]) -> list[_Stretch]:
    """A slow furnace passes the hold and falls back to it, which is no step of the programme."""
    kept: list[_Stretch] = []
    for stretch in stretches:
        for back in (1, 2):
            after_ramp = len(kept) > back and kept[-back - 1].kind == "ramp"
            if after_ramp and _overshoots(pieces, kept[-back:], stretch):
                stretch.start = kept[-back].start
                del kept[-back:]
                break
        kept.append(stretch)
    return kept


def _overshoots(pieces: list[Piece], between: list[_Stretch], hold: _Stretch) -> bool:
    if hold.kind != "hold" or between[-1].kind != "cooling":
        return False
    own = pieces[between[0].start : hold.start]
    level_k = pieces[hold.start].start_k
    return (
        _duration_s(own) < _SETTLING_S
        and all(abs(piece.start_k - level_k) < _OVERSHOOT_K for piece in own)
        and not any(abs(p.slope_k_per_s) < _FLAT_K_PER_S and p.duration_s >= _HOLD_S for p in own)
    )


def _best_cut(between: list[Piece], rate_before: float, rate_after: float) -> int:
    """How many of the pieces are more like the stretch before them than the one after."""
    costs = [
        (abs(p.slope_k_per_s - rate_before) - abs(p.slope_k_per_s - rate_after)) * p.duration_s
        for p in between
    ]
    totals = list(accumulate(costs, initial=0.0))
    return totals.index(min(totals))


def _corner_s(before: Piece, after: Piece) -> float:
    """Where the two lines cross, which is finer than the blocks that they were fitted to."""
    knot_s = after.start_s
    if not _bends(before, after) or before.slope_k_per_s == after.slope_k_per_s:
        return knot_s
    shift_s = (after.start_k - before.at(knot_s)) / (before.slope_k_per_s - after.slope_k_per_s)
    return knot_s + min(max(shift_s, -before.duration_s / 2), after.duration_s / 2)
