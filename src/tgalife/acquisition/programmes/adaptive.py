"""A scouting ramp, then ramps that are chosen from the results so far, then a closing hold."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from tgalife.acquisition.programmes.method import Outlook, Range, closing_hold_in_words
from tgalife.acquisition.programmes.steps import LOADING_S, RunPlan, duration_s
from tgalife.config.instruments import Limits, VendorRun
from tgalife.config.loading import Count, NotNegative, Positive
from tgalife.config.methods import Rate, check_pans, limits_in
from tgalife.errors import InputError
from tgalife.replicates import MIN_DISTINCT_RATES

if TYPE_CHECKING:
    from tgalife.acquisition.programmes.steering.roles import Navigator, Night

_KNOWN_LAG_S = 3.0
_SCOUTING_K_PER_MIN, _SCOUTING_SHARE = (5, 8, 12), 0.125  # the share is of the budget


class Adaptive(Range):
    analysis_method: ClassVar[str] = "multi-rate"
    minimum_runs: ClassVar[int] = MIN_DISTINCT_RATES
    plans_around_spoiled_runs: ClassVar[bool] = True

    kind: Literal["adaptive"]
    budget_h: Annotated[Positive, Field(le=10_000)]
    pans: Annotated[Count, Field(ge=4)] | None = None
    closing_hold_h: NotNegative | None = None
    max_rate_k_per_min: Rate | None = None
    stop_at_precision_percent: Positive | None = None

    @model_validator(mode="after")
    def _possible(self, info: ValidationInfo) -> Self:
        if self.spare_pans:
            raise ValueError(
                "needs no spare_pans, as it plans around a spoiled run; count them in pans"
            )
        if self.hold_s > 1800 * self.budget_h:
            raise ValueError("gives the closing hold over half of budget_h; shorten it")
        check_pans(self.pans or 4, 0, self.first_pan, limits_in(info))
        return self

    @property
    def hold_s(self) -> float:
        return 3600 * (self.budget_h / 4 if self.closing_hold_h is None else self.closing_hold_h)

    @property
    def chooses_runs(self) -> bool:
        return True

    @property
    def keeps_pan_for_hold(self) -> bool:
        return self.hold_s > 0

    def pans_loaded(self, limits: Limits) -> int:
        return self.pans or (limits.pans + 1 - (self.first_pan or 1) if limits.pans else 25)

    def fastest(self, limits: Limits) -> float:
        return self.max_rate_k_per_min or min(20, limits.max_rate_k_per_min)

    def pans_needed(self, limits: Limits, planned_runs: int) -> int:
        return self.pans_loaded(limits)

    def plan_runs(self, limits: Limits, level_percent: float) -> list[RunPlan]:
        return [self.scouting_run(limits, level_percent)]

    def scouting_run(self, limits: Limits, level_percent: float) -> RunPlan:
        quickest_s = LOADING_S + duration_s(self.whole_ramp(limits, self.fastest(limits)).steps)
        if (hours := 3 * quickest_s / 3600) > self.budget_h:
            raise InputError(
                f"method.budget_h is too short for three runs; raise it to {math.ceil(hours)} or more."
            )
        plan = self.whole_ramp(limits, self._scouting_rate(limits))
        run_s = LOADING_S + duration_s(plan.steps)
        # Well past the level, to see whether E changes.
        past_percent = (100 + level_percent) / 2 if level_percent > 15 else 25
        return replace(
            plan,
            label=f"{plan.label}, scouting",
            stop_at_loss_percent=self.stop_at_loss_percent or past_percent,
            needs_loss_percent=level_percent,
            later_s=3600 * self.budget_h - run_s,
        )

    def _scouting_rate(self, limits: Limits) -> float:
        """It stays in the line, and an unknown lag tilts that; so it is slow, if there is time."""
        fastest = self.fastest(limits)
        if limits.stated_errors().lag_sd_s <= _KNOWN_LAG_S:
            return fastest
        needed = (self.to_c - self.from_c) / (60 * _SCOUTING_SHARE * self.budget_h)
        return min([fastest, *(rate for rate in _SCOUTING_K_PER_MIN if rate >= needed)])

    def outlook(self, limits: Limits, planned_h: float) -> Outlook:
        then = ["ramps that are chosen from the results so far"]
        if self.hold_s:
            then.append(closing_hold_in_words(self.hold_s))
        return Outlook(then, self.budget_h)

    def navigator(self, night: "Night") -> "Navigator":
        from tgalife.acquisition.programmes.steering import BatchNavigator, RampNavigator

        if isinstance(night.limits, VendorRun):
            return BatchNavigator(self, night, one_at_a_time=not night.limits.needs_operator())
        return RampNavigator(self, night)
