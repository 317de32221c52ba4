"""From a campaign's method to the runs that carry it out."""

import re
from collections.abc import Iterator

from tgalife.acquisition.programme import (
    LOADING_S,
    Cool,
    Hold,
    Purge,
    Ramp,
    RunPlan,
    Step,
    duration_s,
)
from tgalife.config.campaign import Campaign
from tgalife.config.instruments import Limits
from tgalife.config.methods import Preparation
from tgalife.storage.campaigns import Row
from tgalife.storage.samples import MEASURE

_APPROACH_K_PER_MIN = 30.0


def plan_runs(campaign: Campaign, limits: Limits) -> list[RunPlan]:
    """Every rate once before any replicate, so that a night cut short still gives a result."""
    method = campaign.method
    plans = [
        RunPlan(
            f"{rate:g} K/min" + (f" #{replicate}" if method.replicates > 1 else ""),
            (
                *_preparation(method, method.from_c, limits),
                Ramp(method.to_c, rate, MEASURE),
                Cool(limits.load_temperature_c),
            ),
            method.stop_at_loss_percent,
        )
        for replicate in range(1, method.replicates + 1)
        for rate in method.rates_k_per_min
    ]
    programmes = zip(method.rates_k_per_min, plans, strict=False) if method.blanks else ()
    blanks = {
        rate: RunPlan(f"{rate:g} K/min blank", plan.steps, blank=True) for rate, plan in programmes
    }
    return [*plans, *blanks.values()]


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
        row["steps"] = [f"{step}{early * (step.phase == MEASURE)}" for step in plan.steps]
        row["duration_h"] = (LOADING_S + duration_s(plan.steps)) / 3600
        row["sample_name"] = sheet_name(campaign.name, plan.label)
        runs.append(row)
    return {
        "campaign": campaign.name,
        "runs": runs,
        "pans": pans_needed(campaign, limits),
        "duration_h": sum(run["duration_h"] for run in runs),
    }


def _preparation(method: Preparation, start_c: float, limits: Limits) -> Iterator[Step]:
    rate = method.approach_rate_k_per_min or min(_APPROACH_K_PER_MIN, limits.max_rate_k_per_min)
    yield Purge(method.gas, method.flow_ml_per_min, method.purge_min * 60)
    if drying := method.drying:
        yield Ramp(drying.temperature_c, rate, "dry")
        yield Hold(drying.temperature_c, drying.duration_min * 60, "dry")
    yield Ramp(start_c, rate, "equilibrate")
    yield Hold(start_c, method.equilibrate_min * 60, "equilibrate")
