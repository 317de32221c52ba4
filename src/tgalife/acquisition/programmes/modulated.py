"""One ramp with a sine upon it."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from tgalife.acquisition.programmes.method import OneSample
from tgalife.acquisition.programmes.steps import Ramp, RunPlan
from tgalife.config.instruments import Limits
from tgalife.config.loading import Positive
from tgalife.config.methods import Rate, limits_in
from tgalife.storage.samples import MEASURE


class Modulated(OneSample):
    analysis_method: ClassVar[str] = "modulated"

    kind: Literal["modulated"]
    rate_k_per_min: Rate
    amplitude_k: Annotated[Positive, Field(ge=1, le=15)] = 5
    period_s: Annotated[Positive, Field(ge=40, le=1000)] = 200

    @model_validator(mode="after")
    def _possible(self, info: ValidationInfo) -> Self:
        if (limits := limits_in(info)) and not limits.can_modulate():
            raise ValueError("is modulated, which this instrument cannot do; use factor-jump")
        if limits and self.to_c + self.amplitude_k > limits.max_temperature_c:
            raise ValueError("swings above max_temperature_c at its end; lower to_c by amplitude_k")
        if self.period_s < 16 * self.sample_interval_s:
            raise ValueError("needs 16 readings a period; shorten sample_interval_s")
        return self

    def plan_runs(self, limits: Limits, level_percent: float) -> list[RunPlan]:
        ramp = Ramp(self.to_c, self.rate_k_per_min, MEASURE, self.amplitude_k, self.period_s)
        return [self.whole_run(limits, "modulated", (*self.approach(limits, self.from_c), ramp))]
