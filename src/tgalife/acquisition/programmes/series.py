"""What the kinds share that take a sample for each of several rates or temperatures."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import Field, ValidationInfo

from tgalife.acquisition.programmes.method import Method
from tgalife.acquisition.programmes.steps import RunPlan
from tgalife.config.instruments import Limits
from tgalife.config.loading import Count
from tgalife.config.methods import check_pans, limits_in
from tgalife.replicates import MIN_DISTINCT_RATES


class Series(Method):
    minimum_runs: ClassVar[int] = MIN_DISTINCT_RATES

    replicates: Annotated[Count, Field(ge=1)] = 1
    blanks: bool = False

    @abstractmethod
    def each_once(self, limits: Limits) -> list[RunPlan]:
        """A run for each rate or temperature."""

    def plan_runs(self, limits: Limits, level_percent: float) -> list[RunPlan]:
        """Every setting once before any replicate, so that a night cut short still gives a result."""
        once = self.each_once(limits)
        plans = list(once)
        if self.replicates > 1:
            plans = [
                replace(plan, label=f"{plan.label} #{replicate}")
                for replicate in range(1, self.replicates + 1)
                for plan in once
            ]
        if self.blanks:
            distinct = {plan.label: plan.steps for plan in once}
            plans += [
                RunPlan(f"{label} blank", steps, blank=True) for label, steps in distinct.items()
            ]
        return plans

    @property
    def has_blanks(self) -> bool:
        return self.blanks


def check_series(
    values: tuple[float, ...], distinct: int, what: str, info: ValidationInfo, later_runs: int = 0
) -> None:
    """For a validator of the last key, which sees those of the others that are valid."""
    problems = []
    if distinct < MIN_DISTINCT_RATES:
        problems.append(
            f"has {distinct} distinct {what}, and an activation energy needs at least three; add "
            "more, or queue the runs that a result recommends with `tgalife extend`"
        )
    runs = len(values) * info.data.get("replicates", 1) + later_runs
    if info.data.get("blanks"):
        runs += len(set(values))
    try:
        check_pans(
            runs, info.data.get("spare_pans", 0), info.data.get("first_pan"), limits_in(info)
        )
    except ValueError as error:
        problems.append(f"with its replicates {error}")
    if problems:
        raise ValueError("; it also, ".join(problems))
