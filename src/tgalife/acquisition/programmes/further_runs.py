"""What follows when a campaign has no run open: repeats, chosen runs, or its end."""

from collections.abc import Sequence

from tgalife.acquisition.campaign_file import Campaign, stored_campaign
from tgalife.acquisition.programmes.method import Method
from tgalife.acquisition.programmes.steps import RunPlan
from tgalife.storage.campaigns import highest_pan
from tgalife.storage.contents import StoredPlan
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.tables import OPEN_STATES, State
from tgalife.storage.values import RunValues

_REPEATS_BY_HAND = 5


def chosen_runs(
    plans: Sequence[RunPlan], campaign: CampaignRow, runs: Sequence[RunRow]
) -> list[RunValues]:
    """Each on the next pan."""
    if any(run["state"] in OPEN_STATES for run in runs):  # an earlier try went through after all
        return []
    last_pan = highest_pan(runs)
    return [
        {
            "label": plan.label,
            "plan": plan.to_dict(),
            "pan": pan if last_pan else None,
            "loaded": bool(last_pan),
        }
        for pan, plan in enumerate(plans, start=last_pan + 1)
    ]


def repeats(method: Method, campaign: CampaignRow, runs: Sequence[RunRow]) -> list[RunValues]:
    """New runs for the spoiled ones, as far as there are spare pans or hands to load one."""
    if method.plans_around_spoiled_runs:
        return []
    replaced = {run["replaces_id"] for run in runs} - {None}
    spoiled = [
        run
        for run in runs
        if run["state"] not in (*OPEN_STATES, State.ABORTED)  # those were dropped on purpose
        and not run["measured"]
        and run["id"] not in replaced
    ]
    pans: Sequence[int | None] = [None] * (_REPEATS_BY_HAND - len(replaced))
    if campaign["last_pan"]:
        pans = range(highest_pan(runs) + 1, campaign["last_pan"] + 1)
        # A closing hold needs its own.
        pans = pans[: max(method.spare_pans - len(replaced), 0)]
        # Spares hold sample.
        spoiled = [run for run in spoiled if not RunPlan.from_dict(run["plan"]).blank]
    return [
        {
            "label": run["label"],
            "plan": run["plan"],
            "pan": pan,
            "replaces_id": run["id"],
            "loaded": pan is not None,
        }
        for run, pan in zip(spoiled, pans, strict=False)
    ]


def can_go_on(campaign: CampaignRow, runs: Sequence[RunRow]) -> bool:
    """Whether the fresh samples that are left can still give a result."""
    defined = stored_campaign(campaign["definition"])
    if defined.method.plans_around_spoiled_runs:
        return True
    hopeful = [run["plan"] for run in runs if run["measured"] or run["state"] in OPEN_STATES]
    repeated = [run["plan"] for run in repeats(defined.method, campaign, runs)]
    return _enough(defined, hopeful + repeated)


def can_be_analysed(campaign: Campaign, runs: Sequence[RunRow]) -> bool:
    return _enough(campaign, [run["plan"] for run in runs if run["measured"]])


def _enough(campaign: Campaign, plans: Sequence[StoredPlan | None]) -> bool:
    programmes = {
        repr(plan["steps"])
        for plan in plans
        if plan and not (plan["blank"] or plan["is_closing_hold"])
    }
    return len(programmes) >= campaign.method.minimum_runs
