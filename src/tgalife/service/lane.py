"""One instrument in the hands of its owner: made safe, watched, and given its campaigns."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial

from tgalife.acquisition.control import Control, Stopping
from tgalife.acquisition.running.campaign import CampaignRunner
from tgalife.acquisition.running.recovery import recover
from tgalife.acquisition.running.session import Session
from tgalife.acquisition.running.store_access import StoreAccess
from tgalife.acquisition.safety.latch import Latch
from tgalife.acquisition.safety.ownership import own
from tgalife.acquisition.safety.watch import Watch
from tgalife.acquisition.station import Station, open_station
from tgalife.errands import Effort, Errand
from tgalife.errors import InstrumentInUse
from tgalife.service import queue
from tgalife.service.host import Host
from tgalife.service.monitor import share_alarm
from tgalife.service.stalls import Stall
from tgalife.storage.campaigns import campaign_with_runs
from tgalife.storage.instruments import check_not_foreign, claim_instrument
from tgalife.storage.queue import open_campaigns, writing_with_notices
from tgalife.storage.samples import spent_masses_mg
from tgalife.storage.spool.recorder import Recorder
from tgalife.storage.spool.released import store_released_spools
from tgalife.storage.store import Store
from tgalife.storage.tables import State

RETRY_S = 10.0
SILENT_S = 300.0  # longer than the slowest link can take to fail
PARTING_S = 3.0
_ASKING_S = 2.0


class Lane:
    """`lock` makes sure of this host's lock on the instrument, which no campaign starts without."""

    def __init__(
        self, host: Host, station: Station, control: Control, lock: Callable[[], None]
    ) -> None:
        self.station = station
        self.control = control
        self.watch = Watch(station, control)
        self.access = StoreAccess(host.store, control.recorder, self.watch)
        self._host = host
        self._lock = lock
        self._effort = Effort("")

    def serve(self, only_uid: str | None = None) -> None:
        """Carry out campaigns until told to stop or, if one is named, until that has ended."""
        control, looked_s = self.control, -RETRY_S
        with suppress(Stopping):
            while True:
                control.check()
                # Should the alarm clock ever fail, this still looks now and then.
                if control.wake.is_set() or time.monotonic() - looked_s > RETRY_S:
                    control.wake.clear()
                    if self._take_turn(only_uid):
                        return
                    looked_s = time.monotonic()
                self.watch.turn()

    def stay_until_safe(self) -> None:
        """Without a watchdog, nothing but us will switch the heater off once the link is back."""
        with suppress(Stopping):
            while self.control.live.unsafe and not self.station.instrument.has_watchdog:
                self.control.check()
                self.watch.turn()

    def catch_up(self, store: Store) -> None:
        """Bring the store into line with what this host knows. For `access.use`, between campaigns."""
        name, latch = self.station.name, self.control.latch
        self._lock()
        if not latch.wait_until_loaded(PARTING_S):
            raise OSError(f"its alarms cannot be read: {latch.effort.trouble}")
        if name not in self._host.monitor.claimed:
            claim_instrument(store, name)
            store_released_spools(store, self.control.recorder.folder, name)
            self._host.monitor.claimed.add(name)
        with writing_with_notices(store) as (connection, notices):
            share_alarm(connection, name, latch)
            recover(connection, notices, name, latch.notes)
            queue.weed(connection, notices, name, self.station.config)
            states = [row["state"] for row in open_campaigns(connection, [name])]
        if State.RUNNING not in states:
            self.control.recorder.settle()
            latch.forget_tripped()

    def stalls(self) -> Iterator[Stall]:
        control, name = self.control, self.station.name
        if trouble := self.access.effort.trouble:
            yield Stall.of_store(trouble)
        if trouble := control.recorder.disk_trouble or control.latch.effort.trouble:
            yield Stall("disk", name, f"its state folder cannot be used ({trouble}). See to it")
        elif self._effort.error:
            yield Stall("queue", name, f"its queue is held up: {self._effort.trouble}")
        if trouble := self.watch.trouble:
            yield Stall("watch", name, trouble)
        if time.monotonic() - control.checked_s > SILENT_S:
            message = "its driver hangs, and nothing watches the furnace. Check it, and restart"
            yield Stall("watch", name, message)

    def leave(self) -> None:
        """Nothing that is left undone here is lost: the next owner finds it on the disk."""
        if self.control.live.unsafe:
            self.watch.make_safe(tries=1)
        if self.station.name in self._host.monitor.claimed:
            is_troubled = self.access.effort.trouble or self.control.recorder.store_trouble
            Errand(self._hand_back).wait(0 if is_troubled else 2 * PARTING_S)

    def _hand_back(self) -> None:
        recorder = self.control.recorder
        try:
            if recorder.wait_until_stored(PARTING_S) and recorder.is_on_track():
                with recorder.staying_on_track():
                    self.catch_up(self._host.store)
        finally:
            self._host.monitor.release(self.station.name)

    def _take_turn(self, only_uid: str | None) -> bool:
        """True once the one campaign has ended. Whatever else fails here, the watch goes on."""
        with self._effort:
            runner, is_open = self.access.use(partial(self._claim, only_uid))
        if error := self._effort.error:
            if only_uid or isinstance(error, Stopping | InstrumentInUse):
                raise error
            return False
        if runner:
            runner.carry_out()
            self.control.wake.set()
        return bool(only_uid and (runner or not is_open))

    def _claim(self, only_uid: str | None, store: Store) -> tuple[CampaignRunner | None, bool]:
        """The campaign to carry out now, if any; and whether the one that is named is still open."""
        station, control = self.station, self.control
        self.catch_up(store)
        with store.read() as connection:
            uids = [row["uid"] for row in open_campaigns(connection, [station.name])]
        is_held = control.live.unsafe or control.latch.notes.alarm or control.stop_reason
        if is_held or not uids or not control.latch.wait_until_saved(PARTING_S):
            return None, only_uid in uids
        # One transaction, since the next may already find a restored store.
        with writing_with_notices(store) as (connection, notices):
            recover(connection, notices, station.name, control.latch.notes)
            row = queue.claim_next(connection, station.name, station.clock.now(), only_uid)
            if row is None:
                return None, only_uid in uids
            later = [
                campaign_with_runs(connection, successor["uid"])
                for successor in queue.successors(connection, row)
            ]
            row, runs = campaign_with_runs(connection, row["uid"])
        for plan in later:  # or a restore would end the series
            control.recorder.add_plan(*plan)
        session, spent_mg = (
            Session(station, control, self.watch),
            spent_masses_mg(store, station.name),
        )
        return CampaignRunner(session, self.access, row, runs, spent_mg), True


@contextmanager
def open_lane(
    host: Host, station: Station, lock: Callable[[], None] = lambda: None
) -> Iterator[Lane]:
    """The caller owns the instrument. Nothing here waits for the store or the disk."""
    name, folder = station.name, host.lab.state_folder
    with Latch(folder, name) as latch, Recorder(host.shipper, folder, name) as recorder:
        lane = Lane(host, station, Control(name, recorder, latch), lock)
        if unsafe := lane.watch.make_safe():
            lane.control.event("safety_trip", unsafe)
        host.monitor.controls[name] = lane.control
        host.health.sources.append(lane.stalls)
        try:
            yield lane
        finally:
            host.health.sources.remove(lane.stalls)
            lane.leave()
            del host.monitor.controls[name]
            host.monitor.claimed.discard(name)


@contextmanager
def take_over(host: Host, name: str) -> Iterator[Lane]:
    """Raises InstrumentInUse, having touched nothing, if another process owns the instrument."""
    if host.store.path is None:  # another host's run must not be switched off by our start-up
        asking = Errand(partial(check_not_foreign, host.store, name))
        if asking.wait(_ASKING_S) and isinstance(asking.error, InstrumentInUse):
            raise asking.error
    with ExitStack() as stack:
        locks = stack.enter_context(ExitStack())

        @cache
        def lock() -> None:
            locks.enter_context(own(host.lab, name))

        with suppress(OSError):  # if no lock can be made, nobody else holds one
            lock()
        station = stack.enter_context(open_station(name, host.lab.driven(name)))
        yield stack.enter_context(open_lane(host, station, lock))
