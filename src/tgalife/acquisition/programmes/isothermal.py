"""Holds at several temperatures."""

from typing import ClassVar, Literal

from pydantic import ValidationInfo, field_validator

from tgalife.acquisition.programmes.series import Series, check_series
from tgalife.acquisition.programmes.steps import RunPlan
from tgalife.config.instruments import Limits
from tgalife.config.loading import Positive
from tgalife.config.methods import FurnaceCelsius
from tgalife.replicates import count_temperatures


class Isothermal(Series):
    analysis_method: ClassVar[str] = "isothermal"

    kind: Literal["isothermal"]
    temperatures_c: tuple[FurnaceCelsius, ...]
    max_hours: Positive  # for each sample

    @field_validator("temperatures_c")
    @classmethod
    def _enough_temperatures(
        cls, values: tuple[float, ...], info: ValidationInfo
    ) -> tuple[float, ...]:
        check_series(values, count_temperatures(values), "temperatures (over 2 K apart)", info)
        return values

    def each_once(self, limits: Limits) -> list[RunPlan]:
        hold_s = 3600 * self.max_hours
        return [
            self.whole_run(limits, f"{at_c:g} °C", self.plateau(limits, at_c, hold_s))
            for at_c in self.temperatures_c
        ]
