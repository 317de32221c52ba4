"""The watch on a furnace that no run is sampling. It needs only the link and a clock."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from tgalife.acquisition.control import Control
from tgalife.acquisition.safety.checks import IDLE_CHECKS, Ceiling, Guard, Trip, control_c
from tgalife.acquisition.safety.safing import make_safe
from tgalife.acquisition.station import Station
from tgalife.drivers.errors import InstrumentError, LinkError
from tgalife.errands import explain

PAUSE_S = 0.2
_INTERVAL_S = 1.0
_OUTPUT_S = 10.0
_OUTPUT_POLLS = 6
_SAFING_S = 10.0
_RECENT_S = 60.0
_EPISODE_S = 3600.0  # a fault that comes back within this is still the same one

_OF_THE_FURNACE = (*IDLE_CHECKS, "heater_on", "not_following", "sensor_broken", "sensor_stale")


class _Tripped(NamedTuple):
    trip: Trip
    at_s: float
    confirmations: int  # how many there had been by then


class Watch:
    def __init__(self, station: Station, control: Control) -> None:
        self._station = station
        self._control = control
        self.ceiling = Ceiling()  # the runs share it, so that no handover forgives a climb
        self._guard = Guard(station.config, IDLE_CHECKS, self.ceiling)
        self._is_started = False
        self._looked_s = self._output_s = self._found_on_s = -math.inf
        self._safed_s = -math.inf  # the host's time: this waits for a person or a cable
        self._blind: tuple[float, str] | None = None  # since when, and why
        self._tripped: dict[str, _Tripped] = {}  # the last of each code
        self._unsaid: _Tripped | None = None  # it came while the alarm stood

    @property
    def trouble(self) -> str | None:
        blind, station = self._blind, self._station
        if blind is None or self._control.live.unsafe:  # that is an alarm already
            return None
        if station.clock.monotonic() - blind[0] < station.config.safety.max_link_down_s:
            return None
        return f"its furnace is not watched: {blind[1]}"

    def hand_over(self) -> None:
        """A run takes the readings from now on, until the next `look`."""
        self._is_started, self._blind = False, None
        self._guard = Guard(self._station.config, IDLE_CHECKS, self.ceiling)

    def turn(self) -> None:
        self.look()
        self._station.clock.idle(PAUSE_S)

    def wait(self, is_done: Callable[[float], bool]) -> None:
        """Until `is_done`, which may take so many seconds to answer. Raises as `Control.check`."""
        clock = self._station.clock
        clock.stand_still(is_done)
        while not is_done(PAUSE_S):
            clock.pass_time(PAUSE_S)
            self.look()
            self._control.check()

    def look(self) -> None:
        """Never raises: a fault is dealt with here, and shows as the instrument's alarm."""
        now_s = self._station.clock.monotonic()
        if now_s - self._looked_s < _INTERVAL_S:
            return
        self._looked_s = now_s
        if self._control.live.unsafe and time.monotonic() - self._safed_s > _SAFING_S:
            self.make_safe(tries=1)
        try:
            self._read(now_s)
            self._say_what_a_confirmation_hid(now_s)
            if not self._control.live.unsafe:
                self.check_output()
        except Trip as trip:
            self._on_trip(trip)
        except Exception as error:  # whatever a driver raises, the next look must come
            self._note_blind(now_s, explain(error))
            self._is_started = False
            with suppress(Exception):
                self._station.instrument.close()

    def make_safe(self, tries: int | None = None) -> str | None:
        """Returns what could not be confirmed; the watch then keeps trying."""
        live = self._control.live
        was_unsafe, live.unsafe = live.unsafe, make_safe(self._station, tries)
        self._safed_s = time.monotonic()
        if was_unsafe and not live.unsafe:
            self._control.event("made_safe", "the instrument answers, and its heater is off")
            self._control.wake.set()
        return live.unsafe

    def check_output(self) -> None:
        """Now and then, while the heater should be off. Raises Trip if it will not stay so."""
        instrument, now_s = self._station.instrument, self._station.clock.monotonic()
        if now_s - self._output_s < max(_OUTPUT_S, _OUTPUT_POLLS * self._station.poll_s):
            return
        self._output_s = now_s
        try:
            if not (instrument.status().heater_on and instrument.status().heater_on):
                return
        except InstrumentError:  # the readings show whether the link is down
            return
        try:
            instrument.heater_off()  # not `make_safe`, which would change a run's gas
            stays_on = instrument.status().heater_on
        except LinkError:  # the next check finds it on again, if it is
            stays_on = False
        except InstrumentError:
            stays_on = True
        # Once may be a controller that has come back from a power cut in automatic mode.
        is_again, self._found_on_s = now_s - self._found_on_s < _EPISODE_S, now_s
        if is_again or stays_on:
            raise Trip("heater_on", "the heater is on although it was switched off")
        self._control.event("heater_found_on", "the heater was found on, and is off again")

    def _read(self, now_s: float) -> None:
        instrument = self._station.instrument
        if not self._is_started:
            instrument.start_watch()
            self._is_started = True
        readings = instrument.watch()
        if any(control_c(reading) is not None for reading in readings):
            self._blind = None
        else:
            self._note_blind(now_s, "the instrument gives no temperature")
        for reading in readings:
            self._control.live.show(reading, self._station.clock.now())
            self._guard.check(reading, None)

    def _say_what_a_confirmation_hid(self, now_s: float) -> None:
        """Or a furnace that still climbs would have to gain as much again before the next alarm."""
        unsaid = self._unsaid
        if unsaid and unsaid.confirmations != self._control.latch.confirmations:
            self._unsaid = None
            if now_s - unsaid.at_s < _RECENT_S:
                raise unsaid.trip

    def _note_blind(self, now_s: float, cause: str) -> None:
        self._blind = (self._blind[0] if self._blind else now_s, cause)

    def _on_trip(self, trip: Trip) -> None:
        control, earlier = self._control, self._tripped.get(trip.code)
        # From here, so that a furnace which cools again raises no alarm after a confirmation.
        self.note_trip(trip)
        self._guard = Guard(self._station.config, IDLE_CHECKS, self.ceiling)
        latest = self._tripped[trip.code]
        # After a confirmation it is news again, though an alarm for another fault may stand.
        is_known = (
            earlier is not None
            and latest.at_s - earlier.at_s < _EPISODE_S
            and latest.confirmations == earlier.confirmations
        )
        if is_known and control.latch.notes.alarm:
            self._unsaid = latest
            self.make_safe(tries=1)
            return
        message = f"{trip}. Cut the furnace's power"
        control.alarm(message)
        if unsafe := self.make_safe():
            control.alarm(f"{unsafe}; before that, {message}")

    def note_trip(self, trip: Trip) -> None:
        """Also for a run, which raises its alarm itself."""
        now_s, latch = self._station.clock.monotonic(), self._control.latch
        self._tripped[trip.code] = _Tripped(trip, now_s, latch.confirmations)
        if trip.code in _OF_THE_FURNACE:  # a full disk, say, must not excuse a climb
            self.ceiling.forget()
