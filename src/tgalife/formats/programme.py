"""What a file's programme promises, and whether its readings keep to that."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.findings import Finding
from tgalife.formats.block import cut_short
from tgalife.formats.columns import Column
from tgalife.formats.options import ReadOptions
from tgalife.kinetics.curves.segments import Segment, find_segments, main_segment

SHORT_OF_TARGET_K = 50  # more than the sample lags in the fastest ramp

_NUMBER = r"(-?\d{1,5}(?:[.,]\d+)?)"
_RATE = re.compile(rf"{_NUMBER} ?\(?°?[CK]/min\)?")
_TEMPERATURE = re.compile(rf"{_NUMBER} ?(?:°?C\b|$)")
_HOLD = re.compile(rf"(?i)(?:isotherm\w*|hold)(?: for)? {_NUMBER} ?min|/(\d+):(\d\d)/")
_FLOW = re.compile(rf"(?i)^(?:mass|sample) flow:? +{_NUMBER} ?ml/min")
_SAME_RATE = 1.3
_SIXTY = (54.0, 66.0)
_TALL_K = 30.0
_LITTLE_LOSS = 0.2


@dataclass
class Promise:
    rates_k_per_min: list[float] = field(default_factory=list)
    top_c: float | None = None
    holds_s: float = 0.0
    flow_ml_per_min: float | None = None  # in the hottest ramp
    has_free_steps: bool = False  # in which the furnace heats as fast as it likes
    is_steered: bool = False  # by the sample, so that neither rate nor end is fixed


def promise_of(programme: Sequence[str]) -> Promise:
    promise, is_recording, flow = Promise(), True, None
    for step in programme:
        if switch := re.match(r"(?i)data (?:storage:? )?(on|off)", step):
            is_recording = switch[1].lower() == "on"
        promise.has_free_steps |= bool(re.match(r"(?i)equilibrate|jump|initial", step))
        promise.is_steered |= bool(re.search(r"(?i)hi(?:gh)?.?res|abort|dynamic|stepwise", step))
        if match := _FLOW.match(step):
            flow = _number(match[1])
        if not is_recording:
            continue
        if rate := _RATE.search(step):
            promise.rates_k_per_min += filter(None, [abs(_number(rate[1]))])
            ends_c = _TEMPERATURE.findall(_RATE.sub(" ", step).strip(" /"))
            if ends_c and _number(ends_c[-1]) > (promise.top_c or -ZERO_CELSIUS_K):
                promise.top_c, promise.flow_ml_per_min = _number(ends_c[-1]), flow
        elif hold := _HOLD.search(step):
            minutes = _number(hold[1]) if hold[1] else 60 * int(hold[2]) + int(hold[3])
            promise.holds_s += 60 * minutes
    promise.flow_ml_per_min = promise.flow_ml_per_min or flow
    return promise


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def checked_against_programme(
    curve: Curve, clock: Column | None, options: ReadOptions
) -> tuple[Curve, bool]:
    """With findings, and its time corrected if need be; and whether a stated rate was measured."""
    promise = promise_of(curve.info.programme)
    rates, who = promise.rates_k_per_min, "the programme"
    if not rates and options.stated_rate and options.stated_rate.is_sure:
        rates, who = [options.stated_rate.k_per_min], options.stated_rate.where
    findings, is_confirmed, factor = [], False, 1.0
    if clock and rates and not promise.is_steered and (ramps := _tall_ramps(curve)):
        measured = main_segment(ramps).rate_k_per_min
        fitting = [ramp for ramp in ramps if _is_among(ramp.rate_k_per_min, rates)]
        is_confirmed = main_segment(ramps) in fitting or (bool(fitting) and promise.has_free_steps)
        if not is_confirmed:
            if not (fitting or options.time_unit):
                factor = _slip_of_sixty(measured, rates, clock)
            findings.append(_other_rate(measured, rates, who, factor))
    if factor != 1:
        curve = Curve(
            curve.time_s * factor, curve.temperature_k, curve.mass_mg, curve.source, curve.info
        )
    if not (promise.is_steered or any(f.code == "file-truncated" for f in curve.info.findings)):
        findings += _stops_short(curve, promise, has_time=clock is not None)
    curve.info = replace(curve.info, findings=(*curve.info.findings, *findings))
    return curve, is_confirmed or factor != 1


def _tall_ramps(curve: Curve) -> list[Segment]:
    kelvin = curve.temperature_k
    ramps = [one for one in find_segments(curve) if one.kind == "ramp" and one.rate_k_per_min > 0]
    return [ramp for ramp in ramps if kelvin[ramp.stop - 1] - kelvin[ramp.start] > _TALL_K]


def _is_among(measured: float, rates: Sequence[float]) -> bool:
    return any(1 / _SAME_RATE < measured / rate < _SAME_RATE for rate in rates)


def _slip_of_sixty(measured: float, rates: Sequence[float], clock: Column) -> float:
    """What to multiply the times by, if minutes were called seconds or the other way round."""
    for rate in rates:
        if clock.unit.symbol == "s" and _SIXTY[0] < measured / rate < _SIXTY[1]:
            return 60.0
        if clock.unit.symbol == "min" and _SIXTY[0] < rate / measured < _SIXTY[1]:
            return 1 / 60
    return 1.0


def _other_rate(measured: float, rates: Sequence[float], who: str, factor: float) -> Finding:
    stated = " and ".join(f"{rate:g}" for rate in dict.fromkeys(rates))
    seen = f"The readings heat at {measured:.3g} K/min, but {who} says {stated} K/min."
    if factor == 1:
        done = "The measured rate is used. Check that this is the run meant, and its unit of time."
        return Finding("rate-contradicted", f"{seen} {done}")
    unit = "minutes" if factor > 1 else "seconds"
    done = f"So the time was read in {unit}, against its heading; --time-unit overrules that."
    return Finding("rate-contradicted", f"{seen} {done}", "note")


def _stops_short(curve: Curve, promise: Promise, has_time: bool) -> Iterator[Finding]:
    top_c = float(curve.temperature_k.max()) - ZERO_CELSIUS_K
    lasts_s = float(curve.time_s[-1] - curve.time_s[0])
    if promise.top_c is not None and top_c < promise.top_c - SHORT_OF_TARGET_K:
        seen = (
            f"The programme heats to {promise.top_c:g} °C, but the readings stop at {top_c:.0f} °C."
        )
        # Operators end a run once the step is over.
        is_over = curve.mass_mg[-1] < (1 - _LITTLE_LOSS) * curve.mass_mg[0]
        yield cut_short(seen, "note" if is_over else "caution")
    elif has_time and lasts_s < promise.holds_s / 2:
        yield cut_short(
            f"The programme holds for {promise.holds_s / 60:.0f} min, but the readings span "
            f"{lasts_s / 60:.0f} min.",
            "note",
        )
