"""Magnetic standards, each heated through its Curie point at several rates."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from tgalife.acquisition.programmes.method import Method
from tgalife.acquisition.programmes.steps import Cool, Ramp, RunPlan, Step
from tgalife.config.calibration import RATES_APART, STANDARDS_APART_K, Standard
from tgalife.config.instruments import Limits
from tgalife.config.loading import Positive
from tgalife.config.methods import Rate, check_pans, limits_in
from tgalife.storage.samples import MEASURE

CALIBRATION = "calibration"


class Calibrating(Method):
    """A standard is not used up, so one pan of each goes through all the rates."""

    analysis_method: ClassVar[str] = CALIBRATION

    kind: Literal["calibration"]
    standards: Annotated[tuple[Standard, ...], Field(min_length=1, max_length=10)]
    rates_k_per_min: Annotated[tuple[Rate, ...], Field(max_length=20)] = (20, 5)
    span_k: Annotated[Positive, Field(ge=30, le=200)] = 60  # either side of the Curie point

    @model_validator(mode="after")
    def _possible(self, info: ValidationInfo) -> Self:
        limits, rates = limits_in(info), self.rates_k_per_min
        if not rates or max(rates) < RATES_APART * min(rates):
            raise ValueError("needs two rates well apart to find a lag, such as [20, 5]")
        if self.stop_at_loss_percent:
            raise ValueError("would stop at the magnet's step; drop stop_at_loss_percent")
        points_c = sorted(standard.curie_c for standard in self.standards)
        if any(hot_c - cold_c < STANDARDS_APART_K for cold_c, hot_c in pairwise(points_c)):
            raise ValueError(f"has two standards within {STANDARDS_APART_K:g} K; keep one of them")
        if limits and points_c[-1] + self.span_k > limits.max_temperature_c:
            raise ValueError(
                f"heats to {points_c[-1] + self.span_k:g} °C, above the instrument's "
                f"max_temperature_c of {limits.max_temperature_c:g}; choose a colder standard"
            )
        if limits and max(rates) > limits.max_rate_k_per_min:
            raise ValueError(f"needs rates_k_per_min of at most {limits.max_rate_k_per_min:g}")
        check_pans(len(self.standards), self.spare_pans, self.first_pan, limits)
        return self

    def plan_runs(self, limits: Limits, level_percent: float) -> list[RunPlan]:
        plans = []
        for standard in self.standards:
            from_c = max(standard.curie_c - self.span_k, limits.load_temperature_c)
            steps: list[Step] = []
            for rate in self.rates_k_per_min:
                ramp = Ramp(standard.curie_c + self.span_k, rate, MEASURE)
                steps += [*self.approach(limits, from_c), ramp, Cool(from_c)]
            plan = self.whole_run(limits, standard.name, steps[:-1])
            plans.append(replace(plan, sample=standard.name))
        return plans
