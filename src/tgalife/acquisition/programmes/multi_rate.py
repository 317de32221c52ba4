"""Ramps at several rates, and perhaps a closing hold that tests their prediction."""

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import ValidationInfo, field_validator

from tgalife.acquisition.programmes.method import Outlook, Range, closing_hold_in_words
from tgalife.acquisition.programmes.series import Series, check_series
from tgalife.acquisition.programmes.steps import LOADING_S, RunPlan, duration_s
from tgalife.config.instruments import Limits
from tgalife.config.loading import NotNegative
from tgalife.config.methods import Rate
from tgalife.replicates import group_rates

if TYPE_CHECKING:
    from tgalife.acquisition.programmes.steering.roles import Navigator, Night


class MultiRate(Range, Series):
    analysis_method: ClassVar[str] = "multi-rate"

    kind: Literal["multi-rate"]
    closing_hold_h: NotNegative = 0
    rates_k_per_min: tuple[Rate, ...]

    @field_validator("rates_k_per_min")
    @classmethod
    def _enough_rates(cls, rates: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        holds = 1 if info.data.get("closing_hold_h") else 0
        check_series(rates, len(group_rates(rates)), "rates (over 10 % apart)", info, holds)
        return rates

    @property
    def hold_s(self) -> float:
        return 3600 * self.closing_hold_h

    @property
    def chooses_runs(self) -> bool:
        return self.hold_s > 0

    @property
    def keeps_pan_for_hold(self) -> bool:
        return self.hold_s > 0

    def each_once(self, limits: Limits) -> list[RunPlan]:
        return [self.whole_ramp(limits, rate) for rate in self.rates_k_per_min]

    def pans_needed(self, limits: Limits, planned_runs: int) -> int:
        holds = 1 if self.hold_s else 0
        return super().pans_needed(limits, planned_runs) + holds

    def outlook(self, limits: Limits, planned_h: float) -> Outlook:
        if not self.hold_s:
            return Outlook([], planned_h)
        hottest = self.whole_run(limits, "", self.plateau(limits, self.to_c, self.hold_s))
        hold_h = (LOADING_S + duration_s(hottest.steps)) / 3600
        return Outlook([closing_hold_in_words(self.hold_s)], planned_h + hold_h)

    def navigator(self, night: "Night") -> "Navigator":
        from tgalife.acquisition.programmes.steering import HoldNavigator

        return HoldNavigator(self, self.hold_s, night)
