"""From a campaign's method to the runs that carry it out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tgalife.acquisition.programme import (
    LOADING_S,
    Cool,
    FactorJump,
    Hold,
    Purge,
    Ramp,
    RunPlan,
    Step,
    duration_s,
)
from tgalife.config import methods
from tgalife.config.campaign import Campaign
from tgalife.config.instruments import ExportFolder, Limits
from tgalife.errors import InputError
from tgalife.storage.campaigns import Row
from tgalife.storage.samples import MEASURE

_APPROACH_K_PER_MIN = 30.0
_SLACK_S = 600.0


def plan_runs(campaign: Campaign, limits: Limits) -> list[RunPlan]:
    """Every setting once before any replicate, so that a night cut short still gives a result."""
    method = campaign.method
    plans = [
        plan_run(method, limits, label, steps) for label, steps in _measurements(method, limits)
    ]
    if not isinstance(method, methods.Series):
        return plans
    repeated = [
        replace(plan, label=plan.label + f" #{replicate}" * (method.replicates > 1))
        for replicate in range(1, method.replicates + 1)
        for plan in plans
    ]
    blanks = {plan.label: RunPlan(f"{plan.label} blank", plan.steps, blank=True) for plan in plans}
    return [*repeated, *(blanks.values() if method.blanks else ())]


def plan_run(
    method: methods.Preparation, limits: Limits, label: str, steps: Sequence[Step]
) -> RunPlan:
    whole = (*_preparation(method, limits), *steps, Cool(limits.load_temperature_c))
    return RunPlan(label, whole, method.stop_at_loss_percent)


def _measurements(method: methods.Method, limits: Limits) -> Iterator[tuple[str, Sequence[Step]]]:
    match method:
        case methods.MultiRate():
            for rate in method.rates_k_per_min:
                yield (
                    f"{rate:g} K/min",
                    (*approach(method, limits, method.from_c), Ramp(method.to_c, rate, MEASURE)),
                )
        case methods.Isothermal():
            for at_c in method.temperatures_c:
                yield f"{at_c:g} °C", plateau(method, limits, at_c, 3600 * method.max_hours)
        case methods.Modulated():
            ramp = Ramp(
                method.to_c, method.rate_k_per_min, MEASURE, method.amplitude_k, method.period_s
            )
            yield "modulated", (*approach(method, limits, method.from_c), ramp)
        case methods.FactorJump():
            yield "factor jump", _factor_jump(method, limits)


def _factor_jump(method: methods.FactorJump, limits: Limits) -> list[Step]:
    steps: list[Step] = [*approach(method, limits, method.from_c)]
    plateaus_c = method.plateaus_c
    if plateaus_c is None and isinstance(limits, ExportFolder):  # nobody can steer it
        count = int((method.to_c - method.from_c) // method.jump_range_k[1])
        plateaus_c = tuple(method.from_c + method.jump_range_k[1] * n for n in range(1, count + 1))
    if plateaus_c:
        return steps + [
            s for c in plateaus_c for s in plateau(method, limits, c, 60 * method.plateau_min)
        ]
    cooling_s = duration_s([Cool(limits.load_temperature_c)], method.to_c)
    around_s = (
        LOADING_S + duration_s([*_preparation(method, limits), *steps]) + cooling_s + _SLACK_S
    )
    if (left_s := 3600 * method.max_hours - around_s) < 3 * 60 * method.plateau_range_min[0]:
        raise InputError(
            f"method.max_hours is {method.max_hours:g}, of which preparing and cooling take "
            f"{around_s / 3600:.1f}; raise it."
        )
    settings = methods.Steering.model_validate(
        method.model_dump(include=set(methods.Steering.model_fields))
    )
    return [
        *steps,
        FactorJump(
            method.from_c, method.to_c, _quick_rate(method, limits), left_s, settings, MEASURE
        ),
    ]


def pans_needed(campaign: Campaign, limits: Limits) -> int:
    return len(plan_runs(campaign, limits)) + campaign.method.spare_pans


def run_rows(campaign: Campaign, limits: Limits, first_pan: int) -> list[Row]:
    return [
        {"label": plan.label, "plan": plan.to_dict(), "pan": pan if limits.pans else None}
        for pan, plan in enumerate(plan_runs(campaign, limits), start=first_pan)
    ]


def sheet_name(campaign_name: str, label: str) -> str:
    """Also fit to be a file's name, which the vendor's software makes of it."""
    plain = f"{campaign_name} {label}".replace(" K/min", "K").replace(" °C", "C")
    return re.sub(r"[^\w.]+", "-", plain).strip("-")


def preview(campaign: Campaign, limits: Limits) -> Row:
    """The plan for a person to read. Durations are upper bounds, but for the cooling."""
    runs = []
    for row in run_rows(campaign, limits, campaign.method.first_pan or 1):
        plan = RunPlan.from_dict(row.pop("plan"))
        stop = plan.stop_at_loss_percent
        early = f", or until {stop:g} % is lost" if stop else ""
        last = max(index for index, step in enumerate(plan.steps) if step.phase == MEASURE)
        row["steps"] = [f"{step}{early * (index == last)}" for index, step in enumerate(plan.steps)]
        row["duration_h"] = (LOADING_S + duration_s(plan.steps)) / 3600
        row["sample_name"] = sheet_name(campaign.name, plan.label)
        runs.append(row)
    return {
        "campaign": campaign.name,
        "runs": runs,
        "pans": pans_needed(campaign, limits),
        "duration_h": sum(run["duration_h"] for run in runs),
    }


def _quick_rate(method: methods.Preparation, limits: Limits) -> float:
    return method.approach_rate_k_per_min or min(_APPROACH_K_PER_MIN, limits.max_rate_k_per_min)


def _preparation(method: methods.Preparation, limits: Limits) -> Iterator[Step]:
    yield Purge(method.gas, method.flow_ml_per_min, method.purge_min * 60)
    if drying := method.drying:
        yield from plateau(method, limits, drying.temperature_c, 60 * drying.duration_min, "dry")


def approach(method: methods.Preparation, limits: Limits, start_c: float) -> tuple[Ramp, Hold]:
    return plateau(method, limits, start_c, 60 * method.equilibrate_min, "equilibrate")


def plateau(
    method: methods.Preparation, limits: Limits, at_c: float, hold_s: float, phase: str = MEASURE
) -> tuple[Ramp, Hold]:
    return Ramp(at_c, _quick_rate(method, limits), phase), Hold(at_c, hold_s, phase)
