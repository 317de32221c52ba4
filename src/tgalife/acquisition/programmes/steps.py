"""A run as data. The dry run and the real run read the same steps."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, JsonValue, TypeAdapter

from tgalife.config.instruments import Limits
from tgalife.storage.contents import StoredPlan

AMBIENT_C = 25.0
LOADING_S = 90.0
_COOLING_S = 600.0  # a small furnace's time constant; only estimates rest on it


@dataclass(frozen=True)
class Purge:
    gas: str
    flow_ml_per_min: float
    duration_s: float
    phase: str = "purge"
    kind: Literal["purge"] = "purge"

    def __str__(self) -> str:
        flow = f"{self.gas} at {self.flow_ml_per_min:g} mL/min"
        return f"Purge with {flow} for {self.duration_s / 60:g} min"


@dataclass(frozen=True)
class Ramp:
    to_c: float
    rate_k_per_min: float
    phase: str
    amplitude_k: float = 0
    period_s: float = 0
    kind: Literal["ramp"] = "ramp"

    def __str__(self) -> str:
        sine = f", ±{self.amplitude_k:g} K every {self.period_s:g} s" if self.amplitude_k else ""
        return f"Ramp at {self.rate_k_per_min:g} K/min to {self.to_c:g} °C{sine}"


@dataclass(frozen=True)
class Steered:
    """The campaign's helm turns it into ramps and holds as the readings come in."""

    from_c: float
    to_c: float
    jump_rate_k_per_min: float  # from one temperature to the next
    duration_s: float  # at most
    settings: dict[str, JsonValue]  # the helm's own
    phase: str
    kind: str  # the campaign's

    def __str__(self) -> str:
        return f"Steer between {self.from_c:g} and {self.to_c:g} °C"


@dataclass(frozen=True)
class Hold:
    at_c: float
    duration_s: float
    phase: str
    kind: Literal["hold"] = "hold"

    def __str__(self) -> str:
        return f"Hold at {self.at_c:g} °C for {self.duration_s / 60:g} min"


@dataclass(frozen=True)
class Cool:
    to_c: float
    phase: str = "cool"
    kind: Literal["cool"] = "cool"

    def __str__(self) -> str:
        return f"Cool to {self.to_c:g} °C"


Step = Annotated[Purge | Ramp | Hold | Cool, Field(discriminator="kind")] | Steered


@dataclass(frozen=True)
class RunPlan:
    label: str
    steps: tuple[Step, ...]
    stop_at_loss_percent: float | None = None  # of the mass when measuring starts
    blank: bool = False
    needs_loss_percent: float = 0  # with less, the run is of no use
    is_closing_hold: bool = False
    later_s: float = 0  # expected of runs that are still to be chosen
    sample: str | None = None  # what the pan holds, if not the campaign's material
    is_extension: bool = False  # added after its campaign had ended

    def to_dict(self) -> StoredPlan:
        stored: StoredPlan = _PLANS.dump_python(self, mode="json")
        return stored

    @staticmethod
    def from_dict(data: StoredPlan | None) -> "RunPlan":
        """Raises ValueError, also for a run without a plan."""
        return _PLANS.validate_python(data)


_PLANS = TypeAdapter(RunPlan)


@dataclass(frozen=True)
class Setpoint:
    """Where we have told the furnace to be."""

    from_s: float
    from_c: float
    to_c: float
    rate_k_per_min: float
    late_s: float = 0  # its command took so long, and may have acted only then

    def at(self, time_s: float) -> float:
        reach_k = max(time_s - self.from_s, 0) * self.rate_k_per_min / 60
        return min(max(self.to_c, self.from_c - reach_k), self.from_c + reach_k)


def duration_s(
    steps: Sequence[Step], start_c: float = AMBIENT_C, stop_c: float = math.inf
) -> float:
    """How long the steps take if ramps end at `stop_c` at the latest."""
    sum_s, now_c = 0.0, start_c
    for step in steps:
        match step:
            case Purge() | Hold():
                sum_s += step.duration_s
            case Ramp():
                to_c = min(step.to_c, max(stop_c, now_c))
                sum_s += 60 * abs(to_c - now_c) / step.rate_k_per_min
                now_c = to_c
            case Steered():
                sum_s, now_c = sum_s + step.duration_s, step.to_c
            case Cool():
                excess = (now_c - AMBIENT_C) / max(step.to_c - AMBIENT_C, 1)
                sum_s += _COOLING_S * math.log(max(excess, 1))
                now_c = step.to_c
    return sum_s


def heating_s(plan: RunPlan) -> float:
    """What no instrument can do faster: without loading, purging and cooling."""
    sum_s, now_c = 0.0, AMBIENT_C
    for step in plan.steps:
        if isinstance(step, Ramp | Hold):
            sum_s += duration_s([step], now_c)
        if isinstance(step, Ramp | Cool):
            now_c = step.to_c
    return sum_s


def total_s(plans: Iterable[RunPlan]) -> float:
    """From the first loading to the end of the last cooling, if none stops early."""
    return sum(LOADING_S + duration_s(plan.steps) for plan in plans)


def top_c(step: Step) -> float:
    match step:
        case Ramp():
            return step.to_c + step.amplitude_k
        case Steered():
            return step.to_c
        case Hold():
            return step.at_c
    return -math.inf


def limit_problems(step: Step, limits: Limits) -> Iterator[str]:
    if not top_c(step) <= limits.max_temperature_c:
        yield f"{step}: above the instrument's {limits.max_temperature_c:g} °C"
    if isinstance(step, Ramp) and not 0 < step.rate_k_per_min <= limits.max_rate_k_per_min:
        yield f"{step}: faster than the instrument's {limits.max_rate_k_per_min:g} K/min"
