"""One sample that jumps between plateaus."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from tgalife.acquisition.programmes.method import OneSample
from tgalife.acquisition.programmes.steps import LOADING_S, Cool, RunPlan, Steered, Step, duration_s
from tgalife.config.instruments import Limits, VendorRun
from tgalife.config.loading import Percent, Positive, Section
from tgalife.config.methods import FurnaceCelsius, Rate
from tgalife.errors import InputError
from tgalife.storage.samples import MEASURE

if TYPE_CHECKING:
    from tgalife.acquisition.programmes.steering.roles import Helm, Watchers

_SLACK_S = 600.0


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("should give the lower number first")
    return pair


Between = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]


class Steering(Section):
    """How factor jump follows the sample."""

    search_rate_k_per_min: Rate = 5
    band_percent_per_min: Between = (0.08, 0.5)
    jump_range_k: Between = (6, 10)
    plateau_range_min: Between = (5, 20)
    rate_precision_percent: Positive = 0.015
    stop_at_precision_percent: Positive | None = None

    @field_validator("jump_range_k", "plateau_range_min")
    @classmethod
    def _analysable(cls, pair: tuple[float, float], info: ValidationInfo) -> tuple[float, float]:
        if info.field_name == "jump_range_k" and not 3 <= pair[0] <= pair[1] <= 30:
            raise ValueError("should lie within 3 to 30 K")
        if pair[0] < 2:
            raise ValueError("should start at 2 min or more")
        return pair


class FactorJump(OneSample, Steering):
    analysis_method: ClassVar[str] = "factor-jump"

    kind: Literal["factor-jump"]
    stop_at_loss_percent: Percent | None = 80
    max_hours: Positive = 8
    plateaus_c: (
        Annotated[tuple[FurnaceCelsius, ...], Field(min_length=3, max_length=500)] | None
    ) = None
    plateau_min: Annotated[Positive, Field(ge=2)] = 10

    @model_validator(mode="after")
    def _room_to_jump(self) -> Self:
        if self.to_c - self.from_c < self.jump_range_k[0]:
            raise ValueError("leaves no room for a jump between from_c and to_c; widen the range")
        if not all(self.from_c <= at_c <= self.to_c for at_c in self.plateaus_c or ()):
            raise ValueError("has plateaus_c outside from_c to to_c; widen the range")
        return self

    def plan_runs(self, limits: Limits, level_percent: float) -> list[RunPlan]:
        steps: list[Step] = [*self.approach(limits, self.from_c)]
        plateaus_c = self.plateaus_c
        if plateaus_c is None and isinstance(limits, VendorRun):  # nobody can steer it
            plateaus_c = self._ladder_c()
        if plateaus_c:
            for at_c in plateaus_c:
                steps += self.plateau(limits, at_c, 60 * self.plateau_min)
        else:
            steps.append(self._steered(limits))
        return [self.whole_run(limits, "factor jump", steps)]

    def describe(self, step: Step) -> str:
        if not isinstance(step, Steered):
            return str(step)
        return f"Find the loss between {step.from_c:g} and {step.to_c:g} °C, then jump between plateaus"

    def helm(self, step: Steered, watchers: "Watchers") -> "Helm":
        from tgalife.acquisition.programmes.steering import JumpHelm

        return JumpHelm(step, Steering.model_validate(step.settings), watchers)

    def _ladder_c(self) -> tuple[float, ...]:
        rung_k = self.jump_range_k[1]
        count = int((self.to_c - self.from_c) // rung_k)
        return tuple(self.from_c + rung_k * number for number in range(1, count + 1))

    def _steered(self, limits: Limits) -> Steered:
        """It has the time that preparing and cooling leave."""
        before_s = duration_s([*self.preparation(limits), *self.approach(limits, self.from_c)])
        cooling_s = duration_s([Cool(limits.load_temperature_c)], self.to_c)
        around_s = LOADING_S + before_s + cooling_s + _SLACK_S
        left_s = 3600 * self.max_hours - around_s
        if left_s < 3 * 60 * self.plateau_range_min[0]:
            raise InputError(
                f"method.max_hours is {self.max_hours:g}, of which preparing and cooling take "
                f"{around_s / 3600:.1f}; raise it."
            )
        settings = self.model_dump(mode="json", include=set(Steering.model_fields))
        quick_rate = self.quick_rate_k_per_min(limits)
        return Steered(self.from_c, self.to_c, quick_rate, left_s, settings, MEASURE, self.kind)
