"""Adding to a campaign that has ended: the runs that its result recommends, or files."""

from collections.abc import Sequence
from dataclasses import replace

from tgalife.acquisition.campaign_file import Campaign, stored_campaign
from tgalife.acquisition.programmes.method import Method, closing_hold
from tgalife.acquisition.programmes.planning import by_hand, run_preview
from tgalife.acquisition.programmes.steps import RunPlan, limit_problems, total_s
from tgalife.acquisition.vendor.advancing import fit_to_enter
from tgalife.acquisition.vendor.intake import Export, find_earlier
from tgalife.acquisition.vendor.latecomers import add_further_run
from tgalife.acquisition.vendor.matching import programme_of
from tgalife.analysis.results.lifetime import NextRamp, NextRuns
from tgalife.clock import utc_now
from tgalife.config.instruments import ExportFolder, Limits
from tgalife.config.lab import Lab
from tgalife.errors import InputError, refuse
from tgalife.service.documents import Extended
from tgalife.service.queue import free_starts, refuse_gas_switch
from tgalife.service.reopening import refuse_if_open, refuse_if_unfit, reopen, subject_of
from tgalife.service.status import queue_entry
from tgalife.storage import queue
from tgalife.storage.campaigns import campaign_with_runs, get_campaign, insert_run
from tgalife.storage.files import find_file
from tgalife.storage.jobs import jobs_of
from tgalife.storage.rows import CampaignRow
from tgalife.storage.store import Store
from tgalife.storage.tables import OPEN_STATES, State

_OVERRUN = 1.1
_SETTLING_SHARE = 0.1  # of a ramp's time; a longer wait so near the step would age the sample


def extend(store: Store, lab: Lab, which: str | int | None, by: str = "the operator") -> Extended:
    """Nothing is heated before `confirm`, since only now are the pans known."""
    campaign = get_campaign(store, which)
    limits = _limits_for(lab, campaign)
    refuse_if_unfit(campaign, [], limits)
    defined = stored_campaign(campaign["definition"])
    plans, notes = _recommended(store, campaign, defined, limits)
    with queue.writing_with_notices(store) as (connection, notices):
        others = queue.open_campaigns(connection, [campaign["instrument"]], lock=True)
        campaign, runs = campaign_with_runs(connection, campaign["uid"])
        refuse_if_open(campaign)  # the second of two at once finds it open
        refuse_gas_switch(defined, others, limits)
        first_pan = next(iter(free_starts(others, len(plans), limits)), 1)
        on_pans = list(enumerate(fit_to_enter(plans, runs), start=first_pan))
        is_by_sheet = isinstance(limits, ExportFolder)
        for pan, plan in on_pans:
            insert_run(
                connection,
                campaign["id"],
                label=plan.label,
                plan=plan.to_dict(),
                pan=pan if limits.pans else None,
                loaded=is_by_sheet,
            )
        has_tray = limits.pans and not is_by_sheet
        reopen(
            connection,
            campaign,
            state=State.WAITING if is_by_sheet else State.PLANNED,
            vouched_at=utc_now(),
            first_pan=first_pan if has_tray else None,
            last_pan=first_pan + len(plans) - 1 if has_tray else None,
        )
        message = f"campaign {campaign['name']} extended by {by}, with {len(plans)} runs"
        notices.add("extended", message, campaign)
        if notes:
            notices.add("by_hand", " ".join(notes), campaign)
    return {
        **queue_entry(store, campaign["id"]),
        "runs": [run_preview(defined, limits, plan, pan) for pan, plan in on_pans],
        "duration_h": total_s(plans) / 3600,
        "notes": notes,
    }


def extend_by_files(
    store: Store, lab: Lab, which: str | int, exports: Sequence[Export]
) -> list[int]:
    """Their run ids. If one cannot be added, none is."""
    campaign = get_campaign(store, which)
    _limits_for(lab, campaign)
    if campaign["instrument"] not in lab.folders():
        raise InputError(
            f"{subject_of(campaign)} has no runs from files; `tgalife import` stores them."
        )
    problems, seen = [], [programme_of(export.curve) for export in exports]
    for number, (export, programme) in enumerate(zip(exports, seen, strict=True)):
        known = find_file(store, export.sha256)
        is_twice = any(
            (export.sha256, export.part) == (one.sha256, one.part) for one in exports[:number]
        )
        if (
            is_twice
            or (known and known["run_id"])
            or find_earlier(store, export, campaign["instrument"])
        ):
            problems.append(f"{export.title} is stored already, or named twice; leave it out")
        elif export.curve.info.is_blank or not (programme.is_ramp or programme.is_hold):
            problems.append(f"{export.title} is no ramp or hold of a sample; leave it out")
    refuse(subject_of(campaign), problems)
    with queue.writing_with_notices(store) as (connection, notices):
        return [
            add_further_run(connection, notices, campaign, export, programme)
            for export, programme in zip(exports, seen, strict=True)
        ]


def _limits_for(lab: Lab, campaign: CampaignRow) -> Limits:
    refuse_if_open(campaign)
    if campaign["instrument"] is None:
        raise InputError(
            f"{subject_of(campaign)} is of imported files, and has no instrument. Make the runs "
            "that its result lists, and add them with `tgalife import --campaign`."
        )
    return lab.named(campaign["instrument"])


def _recommended(
    store: Store, campaign: CampaignRow, defined: Campaign, limits: Limits
) -> tuple[list[RunPlan], list[str]]:
    """The runs as this instrument can make them, and what the operator should know of them."""
    advice, level_percent = _advice(store, campaign)
    plans, notes = _plans(defined.method, limits, advice, level_percent), []
    if limits.pans and len(plans) > limits.pans:
        notes.append(f"The tray lacks room for {len(plans) - limits.pans} of the recommended runs.")
        plans = _cut_to(plans, limits.pans)
    ramps_h = total_s(plan for plan in plans if not plan.is_closing_hold) / 3600
    if ramps_h > _OVERRUN * advice.budget_h:
        notes.append(
            f"The ramps may take {ramps_h:.0f} h, not {advice.budget_h:g}: the advice allows 30 min "
            "between runs, and these need more. For fewer, abort, and `reanalyze --next-runs` with less."
        )
    steps = [step for plan in plans for step in plan.steps]
    problems = [problem for step in steps for problem in limit_problems(step, limits)]
    refuse("the recommended runs", list(dict.fromkeys(problems)))
    return plans, notes + by_hand(defined, limits, plans)


def _advice(store: Store, campaign: CampaignRow) -> tuple[NextRuns, float]:
    """And the level that it is meant for."""
    from tgalife.service.stored import latest_result  # which loads the whole analysis

    subject = subject_of(campaign)
    states = {job["state"] for job in jobs_of(store, campaign["id"])}
    if not states.isdisjoint(OPEN_STATES):
        raise InputError(f"{subject} is still to be analysed; wait for its result.")
    if State.COMPLETED not in states:
        raise InputError(f"{subject} has no result; `tgalife reanalyze` makes one.")
    result = latest_result(store, campaign["id"])
    if not (result.next_runs and result.can_be_extended):
        raise InputError(
            f"the result of {subject} recommends no runs. Only one of ramps does, and "
            "`tgalife reanalyze --next-runs 24h` gives it more time."
        )
    return result.next_runs, result.settings.level_percent


def _plans(method: Method, limits: Limits, advice: NextRuns, level_percent: float) -> list[RunPlan]:
    """Every rate once before any is repeated, so that a night cut short still helps."""
    once = [(_ramp_plan(method, limits, ramp, level_percent), ramp.count) for ramp in advice.ramps]
    most = max((count for _, count in once), default=0)
    plans = [plan for turn in range(most) for plan, count in once if turn < count]
    if method.has_blanks:  # or the analysis could use none
        plans += [RunPlan(f"{plan.label} blank", plan.steps, blank=True) for plan, _ in once]
    if hold := advice.hold:
        hold_s = 3600 * hold.duration_h
        plans.append(closing_hold(method, limits, hold.temperature_c, hold_s, hold.level_percent))
    return [replace(plan, is_extension=True) for plan in plans]


def _ramp_plan(method: Method, limits: Limits, ramp: NextRamp, level_percent: float) -> RunPlan:
    ramp_s = 60 * (ramp.to_c - ramp.from_c) / ramp.rate_k_per_min
    settle_s = min(60 * method.equilibrate_min, round(_SETTLING_SHARE * ramp_s))
    return replace(
        method.ramp_run(limits, ramp.from_c, ramp.to_c, ramp.rate_k_per_min, settle_s),
        stop_at_loss_percent=ramp.stop_at_loss_percent,
        needs_loss_percent=level_percent if ramp.stop_at_loss_percent else 0,
    )


def _cut_to(plans: list[RunPlan], pans: int) -> list[RunPlan]:
    """Repeats go first, from the last."""
    repeats = [at for at, plan in enumerate(plans) if plan in plans[:at]]
    dropped = repeats[::-1][: len(plans) - pans]
    return [plan for at, plan in enumerate(plans) if at not in dropped][:pans]
