"""The lanes' tie to the store: heartbeats and alarms out, requests in, and timed starts."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Self

from apscheduler.schedulers.background import BackgroundScheduler

from tgalife.acquisition.control import Control
from tgalife.acquisition.running.recovery import doubt_pans, is_spent
from tgalife.acquisition.safety.latch import Latch
from tgalife.clock import Clock
from tgalife.config.lab import Lab
from tgalife.errands import Effort
from tgalife.errors import TgalifeError
from tgalife.service.health import Health
from tgalife.service.queue import close_stranded_aborts, record_missed_starts, weed
from tgalife.service.stalls import Stall, stranded
from tgalife.storage import instruments, queue
from tgalife.storage.campaigns import campaign_with_runs
from tgalife.storage.contents import Heartbeat
from tgalife.storage.rows import CampaignBrief, InstrumentBrief, RunBrief
from tgalife.storage.store import Connection, Store, StoreBehind
from tgalife.storage.tables import State

_Turn = Callable[[dict[str, Control]], None]

TURN_S = 0.25
_BEAT_S = 1.0
_CLOCK_JUMP_S = 5.0


def share_alarm(connection: Connection, name: str, latch: Latch) -> None:
    """Tell the store of the latched alarm, or learn that it has been confirmed there."""
    alarm = latch.notes.alarm
    if alarm and instruments.tell_alarm(connection, name, *alarm)["alarm"] is None:
        latch.clear(alarm)


class Monitor:
    """With `whole_lab`, it also sees to the campaigns that no lane of this process would."""

    def __init__(
        self, store: Store, lab: Lab, health: Health, whole_lab: bool, clock: Clock | None = None
    ) -> None:
        self.controls: dict[str, Control] = {}
        self.claimed: set[str] = set()  # those of them that the store knows to be ours
        self._store, self._lab, self._health, self._whole_lab = store, lab, health, whole_lab
        self._clock = clock or Clock()
        # No job store: the timers are rebuilt from the queue. However late, a timer still rings,
        # and the queue decides whether that is too late.
        self._scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None}
        )
        self._seen: dict[str, list[object]] = {}
        self._ids: dict[str | None, int] = {}
        self._heard: tuple[list[CampaignBrief], dict[str, InstrumentBrief]] = ([], {})
        self._fit: set[str] = set()
        self._stranded: list[Stall] = []
        self._offset_s = self._clock_offset_s()
        self._beaten_s = -_BEAT_S
        self._beating = threading.Lock()
        # Apart, since a locked store can be read: an abort is heard while a heartbeat hangs.
        self._efforts: dict[_Turn, Effort] = {
            turn: Effort(f"the store {store.name} does not answer")
            for turn in (self._listen, self._report)
        }
        self._stop = threading.Event()
        self._threads = [
            threading.Thread(target=self._loop, args=(turn,), name="monitor", daemon=True)
            for turn in self._efforts
        ]

    def __enter__(self) -> Self:
        self._scheduler.start()
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread, effort in zip(self._threads, self._efforts.values(), strict=True):
            thread.join(0 if effort.trouble else 1)
        self._scheduler.shutdown(wait=False)

    def release(self, name: str) -> None:
        """Waits for the store."""
        with self._beating:
            self.claimed.discard(name)
            instruments.release_instrument(self._store, name)

    def live(self) -> dict[str, Heartbeat]:
        return {name: self._live(control) for name, control in dict(self.controls).items()}

    def stalls(self) -> list[Stall]:
        stalls = list(self._stranded)
        for effort in self._efforts.values():
            if effort.error and not isinstance(effort.error, TgalifeError):
                message = f"requests and heartbeats fail ({effort.trouble}); see the log"
                stalls.append(Stall("monitor", None, message))
            elif trouble := effort.trouble:
                stalls.append(Stall.of_store(trouble))
        return stalls

    def _live(self, control: Control) -> Heartbeat:
        live = control.live.heartbeat()
        # A restore may have changed them.
        live["campaign_id"] = self._ids.get(control.campaign_uid, live["campaign_id"])
        live["run_id"] = self._ids.get(control.run_uid, live["run_id"])
        return live

    def _loop(self, turn: _Turn) -> None:
        while not self._stop.wait(TURN_S):
            controls = {name: c for name, c in dict(self.controls).items() if name in self.claimed}
            with self._efforts[turn]:
                turn(controls)

    def _listen(self, controls: dict[str, Control]) -> None:
        # Noted before the store is read, or an old confirmation could count for a new campaign.
        under_way = {name: control.campaign_uid for name, control in controls.items()}
        with self._store.read() as connection:
            campaigns, runs = queue.queue_in_brief(connection)
            known = instruments.instruments_in_brief(connection)
        loaded = defaultdict(list)
        for run in runs:
            loaded[run["campaign_id"]].append(run)
        self._ids = {row["uid"]: row["id"] for row in (*campaigns, *runs) if row["uid"]}
        by_uid: dict[str | None, CampaignBrief] = {
            row["uid"]: row for row in campaigns if row["uid"]
        }
        aborts = {row["uid"]: row["abort_reason"] for row in campaigns if row["abort_reason"]}
        for name, control in controls.items():
            control.aborts = aborts
            if campaign := by_uid.get(under_way[name]):
                self._pass_on_confirmations(control, campaign, loaded[campaign["id"]])
        if self._whole_lab:
            self._stranded = stranded(self._lab, campaigns, known)
        jumped = abs((offset_s := self._clock_offset_s()) - self._offset_s) > _CLOCK_JUMP_S
        self._offset_s = offset_s
        seen: dict[str, list[object]] = {
            name: [known[name]["alarm"] if name in known else None] for name in controls
        }
        for row in campaigns:
            if row["instrument"] in controls:
                seen[row["instrument"]].append((row["uid"], row["state"]))
        if jumped or seen != self._seen:
            self._set_timers(controls, campaigns)
        for name, control in controls.items():
            if jumped or seen[name] != self._seen.get(name):
                control.wake.set()
        self._seen = seen
        self._heard = (campaigns, known)

    def _pass_on_confirmations(
        self, control: Control, campaign: CampaignBrief, loaded: list[RunBrief]
    ) -> None:
        """A restore may bring back one from before the pans were used for something else."""
        notes = control.latch.notes
        if not any(is_spent(campaign, run, notes) for run in loaded):
            control.loaded_runs.update(run["uid"] for run in loaded)
        elif control.live.state == State.WAITING:
            with self._store.write() as connection:
                doubt_pans(connection, campaign_with_runs(connection, campaign["uid"])[0], notes)

    def _report(self, controls: dict[str, Control]) -> None:
        campaigns, known = self._heard
        for name, control in controls.items():
            row, alarm = known.get(name), control.latch.notes.alarm
            if alarm and not (row and row["alarm_uid"] == alarm.uid and row["alarm"]):
                with self._store.write() as connection:
                    share_alarm(connection, name, control.latch)
            if row and row["tare_asked"]:
                with self._store.write() as connection:
                    is_asked = instruments.take_tare_request(connection, name)
                if is_asked:
                    control.tare_asked.set()
        if time.monotonic() - self._beaten_s >= _BEAT_S or self._efforts[self._report].error:
            self._beat(controls)
            self._tidy_queue(controls, campaigns)
            self._beaten_s = time.monotonic()
        while self._health.events:
            with self._store.write() as connection:
                queue.add_made_event(connection, self._health.events[0])
            self._health.events.popleft()

    def _beat(self, controls: dict[str, Control]) -> None:
        stalls = self._health.stalls
        with self._beating:
            live = {
                name: self._live(control)
                | {"stalls": [stall for stall in stalls if stall.instrument in (name, None)]}
                for name, control in controls.items()
                if name in self.claimed
            }
            if live:
                instruments.beat(self._store, live)

    def _tidy_queue(self, controls: dict[str, Control], campaigns: list[CampaignBrief]) -> None:
        now, folders = self._clock.now(), self._lab.folders() if self._whole_lab else {}
        nobodys = {stall.instrument for stall in self._stranded}
        if any(row["abort_reason"] and row["instrument"] in nobodys for row in campaigns):
            close_stranded_aborts(self._store, self._lab)
        due = {row["instrument"] for row in campaigns if _is_due(row, now)}
        with self._store.read() as connection:
            late = queue.open_campaigns(connection, due)
        missed = {row["instrument"] for row in late if queue.is_missed(row, now)}
        for name in filter(None, missed):
            if name in nobodys or name in folders:
                record_missed_starts(self._store, [name], now)
            elif name in controls and (recorder := controls[name].recorder).is_on_track():
                # A store that was restored has yet to learn that the campaign did start.
                with suppress(StoreBehind), recorder.staying_on_track():
                    record_missed_starts(self._store, [name], now)
        unchecked = [
            (row["uid"], row["instrument"])
            for row in campaigns
            if row["instrument"] in folders and row["uid"] not in self._fit
        ]
        for uid, name in unchecked:
            with queue.writing_with_notices(self._store) as (connection, notices):
                weed(connection, notices, name, folders[name])
            self._fit.add(uid)

    def _clock_offset_s(self) -> float:
        """Changes when the clock is set, or the host sleeps; timers then ring at the wrong time."""
        return self._clock.now().timestamp() - time.monotonic()

    def _set_timers(self, controls: dict[str, Control], campaigns: list[CampaignBrief]) -> None:
        self._scheduler.remove_all_jobs()
        now = self._clock.now()
        for row in campaigns:
            if row["instrument"] not in controls:
                continue
            if row["state"] == State.PLANNED and row["start_at"] and row["start_at"] > now:
                ring_at = datetime.now(UTC) + (row["start_at"] - now)
                self._scheduler.add_job(
                    controls[row["instrument"]].wake.set, "date", run_date=ring_at
                )


def _is_due(campaign: CampaignBrief, now: datetime) -> bool:
    return bool(campaign["state"] == State.PLANNED and (campaign["start_at"] or now) < now)
