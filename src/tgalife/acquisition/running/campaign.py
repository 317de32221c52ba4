"""One campaign: its runs in turn, each ending with the rig safe and a reason on record."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from pydantic import TypeAdapter

from tgalife.acquisition.campaign_file import stored_campaign
from tgalife.acquisition.control import Aborted, Live, Stopping
from tgalife.acquisition.programmes.further_runs import can_be_analysed, chosen_runs, repeats
from tgalife.acquisition.programmes.steering.roles import Choice, Navigator, Night
from tgalife.acquisition.programmes.steps import LOADING_S, RunPlan, Step, duration_s
from tgalife.acquisition.running.loading import BadSample, Loader
from tgalife.acquisition.running.run import Run
from tgalife.acquisition.running.session import Session
from tgalife.acquisition.running.store_access import StoreAccess
from tgalife.acquisition.safety.checks import Trip
from tgalife.clock import utc_now
from tgalife.drivers.errors import InstrumentRestarted
from tgalife.errands import explain
from tgalife.errors import TgalifeError
from tgalife.storage.campaigns import campaign_with_runs, insert_run, lowest_pan
from tgalife.storage.contents import StoredAnalysis
from tgalife.storage.jobs import new_job
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.store import Store
from tgalife.storage.tables import OPEN_STATES, State
from tgalife.storage.values import RunValues

log = logging.getLogger(__name__)


class CampaignRunner:
    def __init__(
        self,
        session: Session,
        access: StoreAccess,
        row: CampaignRow,
        runs: Sequence[RunRow],
        spent_mg: dict[int | None, float],
    ) -> None:
        self._spent_mg = spent_mg
        self._session = session
        self._access = access
        self._control = session.control
        self._row = row
        self._campaign = stored_campaign(row["definition"])
        self._runs = [run.copy() for run in runs]
        self._last_word = ""
        self._navigator: Navigator | None = None
        if self._campaign.method.chooses_runs:
            station = session.station
            night = Night(self._campaign.analysis, station.config, station.clock, self._runs)
            self._navigator = self._campaign.method.navigator(night)
        self._top_c = math.inf  # where the last run stopped; sharpens the time left

    def carry_out(self) -> None:
        control, row = self._control, self._row
        control.loaded_runs.clear()
        control.live = Live(State.RUNNING, row["id"], row["name"])
        control.campaign_uid = row["uid"]
        control.recorder.add_plan(row, self._runs)
        is_new = all(run["state"] == State.PLANNED for run in self._runs)
        verb = "started" if is_new else "resumed"
        control.event(f"campaign_{verb}", f"campaign {row['name']} {verb}")
        try:
            while waiting := self._open_runs():
                self._run(waiting[0], waiting[1:])
            measured = sum(run["measured"] for run in self._runs)
            state = State.COMPLETED if self._can_be_analysed() else State.FAILED
            self._finish(state, f"{measured} of {len(self._runs)} runs measured{self._last_word}")
        except Stopping:
            raise
        except Exception as error:
            self._finish(*_ending(error))
        finally:
            control.campaign_uid = control.run_uid = None
            control.live = Live(unsafe=control.live.unsafe)

    def _open_runs(self) -> list[RunRow]:
        # Only when none is left, since adding one needs the store.
        method = self._campaign.method
        if not self._has_open_runs() and repeats(method, self._row, self._runs):
            self._add_runs(partial(repeats, method))
        if not self._has_open_runs() and self._navigator:
            self._follow(self._access.use(partial(self._choose, self._navigator)))
        return [run for run in self._runs if run["state"] in OPEN_STATES]

    def _has_open_runs(self) -> bool:
        return any(run["state"] in OPEN_STATES for run in self._runs)

    def _add_runs(self, new_runs: Callable[[CampaignRow, list[RunRow]], list[RunValues]]) -> None:
        """From the store's own rows, whose ids may have changed with a restore."""

        def add(store: Store) -> tuple[CampaignRow, list[RunRow]]:
            with store.write() as connection:
                row, runs = campaign_with_runs(connection, self._row["uid"])
                for values in new_runs(row, runs):
                    insert_run(connection, row["id"], **values)
                return campaign_with_runs(connection, row["uid"])

        self._row, self._runs = self._access.use(add)
        self._control.recorder.add_plan(self._row, self._runs)

    def _choose(self, navigator: Navigator, store: Store) -> Choice:
        with store.read() as connection:
            row, runs = campaign_with_runs(connection, self._row["uid"])
        return navigator.choose(store, row, runs)

    def _follow(self, choice: Choice) -> None:
        self._control.event("decision", choice.message)
        self._last_word = f"; {choice.reason}"
        if choice.prediction:
            self._control.event("prediction", "the prediction is stored", **choice.prediction)
        if choice.plans:
            self._add_runs(partial(chosen_runs, choice.plans))

    def _run(self, row: RunRow, later: Sequence[RunRow]) -> None:
        control, watch = self._control, self._session.watch
        live, control.run_uid = control.live, row["uid"]
        live.run_id, live.run, live.loss_percent = row["id"], row["label"], None
        unplanned_s = RunPlan.from_dict(row["plan"]).later_s
        live.run_number = len(self._runs) - len(later)
        live.run_count = None if unplanned_s else len(self._runs)
        plans = [RunPlan.from_dict(run["plan"]) for run in later]
        later_s = sum(LOADING_S + duration_s(plan.steps, stop_c=self._top_c) for plan in plans)
        later_s += unplanned_s

        def time_left_s(steps: Sequence[Step], now_c: float) -> float:
            return later_s + duration_s(steps, now_c, self._top_c)

        first_pan = lowest_pan([row, *later])
        loader = Loader(self._session, self._campaign.material, row, first_pan, self._spent_mg)
        run = Run(self._session, self._campaign, row, time_left_s, loader)
        error: Exception | None = None
        try:
            state, reason = State.COMPLETED, run.carry_out()
            self._top_c = run.stopped_at_c
        except Exception as caught:
            error = caught
            state, reason = _ending(caught)
            if isinstance(caught, Trip):  # now, since making safe can take a while
                control.hold_queue(reason)
                watch.note_trip(caught)
        finally:
            unsafe, self._session.is_heating = watch.make_safe(), False
        with suppress(Exception):
            run.keep_last_readings()
        if unsafe:
            cause = "" if error is None else f"; before that, {reason}"
            state, reason = State.FAILED, unsafe + cause
        if unsafe or isinstance(error, Trip):
            control.alarm(reason)
        self._end_run(row, run, state, reason)
        if unsafe:
            raise TgalifeError(reason)
        if error and not isinstance(error, BadSample | InstrumentRestarted):
            raise error

    def _end_run(self, row: RunRow, run: Run, state: State, reason: str) -> None:
        control = self._control
        if state == State.INTERRUPTED and not run.started:  # its sample is still fresh
            control.recorder.update_run(row["uid"], state=State.PLANNED)
        else:
            row["state"], row["measured"] = state, run.measured
            control.recorder.update_run(row["uid"], state=state, reason=reason, ended_at=utc_now())
            control.event(f"run_{state}", f"run {row['label']} {state}: {reason}")
        control.live.run_id = control.run_uid = None

    def _can_be_analysed(self) -> bool:
        return can_be_analysed(self._campaign, self._runs)

    def _finish(self, state: State, reason: str) -> None:
        control, row = self._control, self._row
        recorder, now = control.recorder, utc_now()
        for run in self._runs:
            if run["state"] in OPEN_STATES:
                skipped = f"not started: {reason}"
                recorder.update_run(run["uid"], state=State.ABORTED, reason=skipped, ended_at=now)
        if state != State.ABORTED and self._can_be_analysed():
            analysis = self._campaign.analysis.model_dump()
            job = new_job(row["id"], TypeAdapter(StoredAnalysis).validate_python(analysis))
            # One for each set of runs, also after a crash.
            job["uid"] = f"{row['uid']}-{sum(run['measured'] for run in self._runs)}"
            recorder.add_job(row["uid"], job)
        recorder.update_campaign(row["uid"], state=state, reason=reason, ended_at=now)
        # The recorder announces a success, once it is in the store.
        tell = control.record if state == State.COMPLETED else control.event
        tell(f"campaign_{state}", f"campaign {row['name']} {state}: {reason}")


def _ending(error: Exception) -> tuple[State, str]:
    if isinstance(error, Aborted):
        return State.ABORTED, str(error)
    if isinstance(error, Stopping | InstrumentRestarted):
        return State.INTERRUPTED, str(error)
    if not isinstance(error, TgalifeError):
        log.error("unexpected error in the runner", exc_info=error)
    return State.FAILED, explain(error)
