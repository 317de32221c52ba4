"""One campaign: its runs in turn, each ending with the rig safe and a reason on record."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress

from tgalife.acquisition.control import Aborted, Live
from tgalife.acquisition.guard import Trip
from tgalife.acquisition.programme import LOADING_S, RunPlan, Step, duration_s
from tgalife.acquisition.run import BadSample, Run
from tgalife.acquisition.session import Session
from tgalife.clock import utc_now
from tgalife.config.campaign import Campaign
from tgalife.errors import TgalifeError
from tgalife.storage.campaigns import Row
from tgalife.storage.jobs import new_job
from tgalife.storage.tables import OPEN_STATES, State

log = logging.getLogger(__name__)


class CampaignRunner:
    def __init__(self, session: Session, row: Row, runs: Sequence[Row]) -> None:
        self._session = session
        self._control = session.control
        self._row = row
        self._campaign = Campaign.model_validate(row["definition"])
        self._runs = [dict(run) for run in runs]
        self._top_c = math.inf  # where the last run stopped; sharpens the time left

    def carry_out(self) -> tuple[State, str]:
        control, row = self._control, self._row
        control.live = Live(State.RUNNING, row["id"], row["name"])
        started_at = row["started_at"] or utc_now()
        control.recorder.update("campaigns", row["id"], state=State.RUNNING, started_at=started_at)
        control.event("campaign_started", f"campaign {row['name']} started")
        try:
            self._session.connect()
            self._make_safe()
            while waiting := [run for run in self._runs if run["state"] in OPEN_STATES]:
                self._run(waiting[0], waiting[1:])
            measured = sum(run["measured"] for run in self._runs)
            state = State.COMPLETED if self._can_be_analysed() else State.FAILED
            reason = f"{measured} of {len(self._runs)} runs measured"
        except Exception as error:
            state, reason = _ending(error)
        self._finish(state, reason)
        return state, reason

    def _run(self, row: Row, later: Sequence[Row]) -> None:
        live = self._control.live
        live.run_id, live.run, live.loss_percent = row["id"], row["label"], None
        live.run_number, live.run_count = len(self._runs) - len(later), len(self._runs)
        plans = [RunPlan.from_dict(run["plan"]) for run in later]
        later_s = sum(LOADING_S + duration_s(plan.steps, top_c=self._top_c) for plan in plans)

        def time_left_s(steps: Sequence[Step], now_c: float) -> float:
            return later_s + duration_s(steps, now_c, self._top_c)

        run = Run(self._session, self._campaign, row, time_left_s)
        try:
            try:
                reason = run.carry_out()
            finally:
                try:
                    self._make_safe()
                finally:
                    run.keep_last_readings()
        except Exception as error:
            self._end_run(row, run.measured, *_ending(error))
            if not isinstance(error, BadSample):
                raise
        else:
            self._end_run(row, run.measured, State.COMPLETED, reason)
            self._top_c = run.stopped_at_c

    def _make_safe(self) -> None:
        if failures := self._session.make_safe():
            raise Trip("unsafe", f"could not confirm a safe rig ({'; '.join(failures)})")
        with suppress(TgalifeError):  # left armed, it can only switch off what is off
            self._session.station.instrument.set_watchdog(0)

    def _end_run(self, row: Row, measured: bool, state: State, reason: str) -> None:
        row.update(state=state, measured=measured)
        control = self._control
        control.recorder.update("runs", row["id"], state=state, reason=reason, ended_at=utc_now())
        control.event(f"run_{state}", f"run {row['label']} {state}: {reason}")
        control.live.run_id = None

    def _can_be_analysed(self) -> bool:
        return sum(run["measured"] for run in self._runs) >= self._campaign.method.minimum_runs

    def _finish(self, state: State, reason: str) -> None:
        control, row = self._control, self._row
        recorder, now = control.recorder, utc_now()
        for run in self._runs:
            if run["state"] in OPEN_STATES:
                skipped = f"not started: {reason}"
                recorder.update(
                    "runs", run["id"], state=State.ABORTED, reason=skipped, ended_at=now
                )
        if state != State.ABORTED and self._can_be_analysed():
            job = new_job(row["id"], self._campaign.analysis.model_dump(mode="json"))
            recorder.insert("jobs", {**job, "uid": f"campaign-{row['id']}"})
        recorder.update("campaigns", row["id"], state=state, reason=reason, ended_at=now)
        control.event(f"campaign_{state}", f"campaign {row['name']} {state}: {reason}")
        control.live = Live()


def _ending(error: Exception) -> tuple[State, str]:
    if isinstance(error, Aborted):
        return State.ABORTED, str(error)
    if not isinstance(error, TgalifeError):
        log.error("unexpected error in the runner", exc_info=error)
        return State.FAILED, f"unexpected {type(error).__name__}: {error}"
    return State.FAILED, str(error)
