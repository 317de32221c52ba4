"""A campaign's planned runs, as rows for the store and as words for a person."""

import re
from collections.abc import Iterable

from typing_extensions import TypedDict

from tgalife.acquisition.campaign_file import Campaign
from tgalife.acquisition.programmes.steps import LOADING_S, RunPlan, duration_s
from tgalife.acquisition.vendor.trios.requests import to_do_by_hand
from tgalife.config.instruments import ExportFolder, Limits
from tgalife.config.trios import Trios
from tgalife.errors import InputError
from tgalife.storage.rows import RunRow
from tgalife.storage.samples import MEASURE
from tgalife.storage.values import RunValues


class RunPreview(TypedDict):
    label: str
    pan: int | None
    steps: list[str]
    duration_h: float
    sample_name: str


class Preview(TypedDict):
    then: list[str]  # the runs that are chosen later
    by_hand: list[str]  # what the operator of a vendor-run instrument must see to
    campaign: str
    runs: list[RunPreview]
    pans: int
    duration_h: float


def plan_runs(campaign: Campaign, limits: Limits) -> list[RunPlan]:
    return campaign.method.plan_runs(limits, campaign.analysis.level_percent)


def pans_needed(campaign: Campaign, limits: Limits) -> int:
    """Refuses more than the tray has. A kind may say so sooner, with the file's other problems."""
    count = campaign.method.pans_needed(limits, len(plan_runs(campaign, limits)))
    first_pan = campaign.method.first_pan or 1
    if limits.pans and first_pan - 1 + count > limits.pans:
        raise InputError(
            f"the campaign needs {count} pans from pan {first_pan}, but the instrument has "
            f"{limits.pans}; plan fewer runs or split the campaign."
        )
    return count


def by_hand(campaign: Campaign, limits: Limits, plans: list[RunPlan] | None = None) -> list[str]:
    """What the operator must see to for these runs, or else the campaign's first ones.

    Refuses what TRIOS can be told neither by us nor by them.
    """
    plans = plans or plan_runs(campaign, limits)
    if isinstance(limits, Trios):
        return to_do_by_hand(limits, campaign, plans)
    needs_magnet = isinstance(limits, ExportFolder) and any(plan.sample for plan in plans)
    return ["See that the magnet is on or in place."] if needs_magnet else []


def run_rows(campaign: Campaign, limits: Limits, first_pan: int) -> list[RunValues]:
    return [
        {"label": plan.label, "plan": plan.to_dict(), "pan": pan if limits.pans else None}
        for pan, plan in enumerate(plan_runs(campaign, limits), start=first_pan)
    ]


def labels_of(runs: Iterable[RunRow]) -> str:
    return "; ".join(run["label"] for run in runs)


def sheet_name(campaign_name: str, label: str) -> str:
    """Also fit to be a file's name, which the vendor's software makes of it."""
    plain = f"{campaign_name} {label}".replace(" K/min", "K").replace(" °C", "C")
    return re.sub(r"[^\w.]+", "-", plain).strip("-")


def preview(campaign: Campaign, limits: Limits) -> Preview:
    """The plan for a person to read. Durations are upper bounds, but for the cooling."""
    plans = enumerate(plan_runs(campaign, limits), start=campaign.method.first_pan or 1)
    runs = [run_preview(campaign, limits, plan, pan) for pan, plan in plans]
    outlook = campaign.method.outlook(limits, sum(run["duration_h"] for run in runs))
    return {
        "then": outlook.then,
        "by_hand": by_hand(campaign, limits),
        "campaign": campaign.name,
        "runs": runs,
        "pans": pans_needed(campaign, limits),
        "duration_h": outlook.duration_h,
    }


def run_preview(campaign: Campaign, limits: Limits, plan: RunPlan, pan: int | None) -> RunPreview:
    steps = [campaign.method.describe(step) for step in plan.steps]
    if plan.stop_at_loss_percent and not isinstance(limits, Trios):
        last = max(index for index, step in enumerate(plan.steps) if step.phase == MEASURE)
        steps[last] += f", or until {plan.stop_at_loss_percent:g} % is lost"
    return {
        "label": plan.label,
        "pan": pan if limits.pans else None,
        "steps": steps,
        "duration_h": (LOADING_S + duration_s(plan.steps)) / 3600,
        "sample_name": sheet_name(campaign.name, plan.label),
    }


def sheet_lines(run: RunPreview) -> list[str]:
    """As an operator enters it in a vendor's queue: a heading, and the steps."""
    steps = [f"  {number}. {step}" for number, step in enumerate(run["steps"], start=1)]
    return [f"Pan {run['pan'] or 'by hand'}, sample name {run['sample_name']}", *steps]
