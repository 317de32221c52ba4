"""What every kind of campaign is asked, with the usual answers, and the steps that they share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from pydantic import ValidationInfo, field_validator, model_validator

from tgalife.acquisition.programmes.steps import Cool, Hold, Purge, Ramp, RunPlan, Steered, Step
from tgalife.config.instruments import Limits
from tgalife.config.methods import FurnaceCelsius, Preparation, check_pans, limits_in
from tgalife.errors import TgalifeError
from tgalife.storage.samples import MEASURE

if TYPE_CHECKING:
    from tgalife.acquisition.programmes.steering.roles import Helm, Navigator, Night, Watchers

_APPROACH_K_PER_MIN = 30.0
_HOLD_LEVELS = 1.3  # a closing hold stops this far past its level


class Outlook(NamedTuple):
    then: list[str]  # the runs that are chosen later, in words
    duration_h: float  # of the whole campaign, at most


class Method(Preparation):
    """A kind adds `kind: Literal["its-name"]`, its own keys and `plan_runs`."""

    # The `method` of `analyze`. If none is named, the runs' temperatures tell.
    analysis_method: ClassVar[str | None] = None
    minimum_runs: ClassVar[int] = 1  # with fewer measured, there is nothing to analyse
    # Or else a spoiled run is repeated, on a spare pan or by `tgalife resume`.
    plans_around_spoiled_runs: ClassVar[bool] = False

    @abstractmethod
    def plan_runs(self, limits: Limits, level_percent: float) -> list[RunPlan]:
        """The runs that are known beforehand, in order. May raise InputError."""

    def pans_needed(self, limits: Limits, planned_runs: int) -> int:
        return planned_runs + self.spare_pans

    def outlook(self, limits: Limits, planned_h: float) -> Outlook:
        return Outlook([], planned_h)

    def describe(self, step: Step) -> str:
        return str(step)

    @property
    def has_blanks(self) -> bool:
        return False

    @property
    def chooses_runs(self) -> bool:
        """Whether its `navigator` adds runs to the planned ones, each on the next pan."""
        return False

    @property
    def keeps_pan_for_hold(self) -> bool:
        """Whether a resume must leave a pan free for a closing hold."""
        return False

    def navigator(self, night: "Night") -> "Navigator":
        """What steers between runs. Only asked of a kind that `chooses_runs`."""
        raise TgalifeError("this kind of campaign has no navigator to choose its runs")

    def helm(self, step: Steered, watchers: "Watchers") -> "Helm":
        """What steers within a run. Only asked of a kind that plans a `Steered` step."""
        raise TgalifeError(f"this kind of campaign has no helm for the step: {step}")

    def whole_run(self, limits: Limits, label: str, steps: Sequence[Step]) -> RunPlan:
        """The steps, after purging and drying and before cooling."""
        whole = (*self.preparation(limits), *steps, Cool(limits.load_temperature_c))
        return RunPlan(label, whole, self.stop_at_loss_percent)

    def ramp_run(
        self, limits: Limits, from_c: float, to_c: float, rate_k_per_min: float, settle_s: float
    ) -> RunPlan:
        settling = self.plateau(limits, from_c, settle_s, "equilibrate")
        steps = (*settling, Ramp(to_c, rate_k_per_min, MEASURE))
        return self.whole_run(limits, f"{rate_k_per_min:g} K/min", steps)

    def preparation(self, limits: Limits) -> list[Step]:
        steps: list[Step] = [Purge(self.gas, self.flow_ml_per_min, self.purge_min * 60)]
        if drying := self.drying:
            steps += self.plateau(limits, drying.temperature_c, 60 * drying.duration_min, "dry")
        return steps

    def approach(self, limits: Limits, start_c: float) -> tuple[Ramp, Hold]:
        return self.plateau(limits, start_c, 60 * self.equilibrate_min, "equilibrate")

    def plateau(
        self, limits: Limits, at_c: float, hold_s: float, phase: str = MEASURE
    ) -> tuple[Ramp, Hold]:
        return Ramp(at_c, self.quick_rate_k_per_min(limits), phase), Hold(at_c, hold_s, phase)

    def quick_rate_k_per_min(self, limits: Limits) -> float:
        return self.approach_rate_k_per_min or min(_APPROACH_K_PER_MIN, limits.max_rate_k_per_min)


class Range(Method):
    from_c: FurnaceCelsius
    to_c: FurnaceCelsius

    @field_validator("to_c")
    @classmethod
    def _above_start(cls, to_c: float, info: ValidationInfo) -> float:
        if to_c <= info.data.get("from_c", -300):
            raise ValueError(f"is {to_c:g}, not above from_c; raise it")
        return to_c

    def whole_ramp(self, limits: Limits, rate_k_per_min: float) -> RunPlan:
        settle_s = 60 * self.equilibrate_min
        return self.ramp_run(limits, self.from_c, self.to_c, rate_k_per_min, settle_s)


class OneSample(Range):
    @model_validator(mode="after")
    def _pan_exists(self, info: ValidationInfo) -> Self:
        check_pans(1, self.spare_pans, self.first_pan, limits_in(info))
        return self


def closing_hold(
    method: Method, limits: Limits, at_c: float, hold_s: float, level_percent: float
) -> RunPlan:
    steps = (*method.approach(limits, at_c), Hold(at_c, hold_s, MEASURE))
    return replace(
        method.whole_run(limits, f"hold at {at_c:g} °C", steps),
        stop_at_loss_percent=_HOLD_LEVELS * level_percent,
        is_closing_hold=True,
    )


def closing_hold_in_words(hold_s: float) -> str:
    return f"a hold of up to {hold_s / 3600:g} h that tests their prediction"
