"""A conversation with one instrument that outlives short losses of the link."""

from collections.abc import Callable
from typing import TypeVar

from tgalife.acquisition.control import Control
from tgalife.acquisition.guard import Trip
from tgalife.acquisition.station import Station
from tgalife.drivers.errors import InstrumentRestarted, LinkError

T = TypeVar("T")

_QUICK_RETRIES = 2
_LONGEST_PAUSE_S = 10.0
_SAFING_TRIES = 5
INERT_GAS = "nitrogen"
_OXIDISING = ("air", "oxygen")


class Session:
    def __init__(self, station: Station, control: Control) -> None:
        self.station = station
        self.control = control
        self.identity: str | None = None
        self.purge: tuple[str, float] | None = None  # the gas and flow last asked for

    def connect(self) -> str:
        """Fails within seconds, since nothing is at stake yet."""
        for _ in range(_QUICK_RETRIES):
            try:
                self.identity = self.station.instrument.connect()
                return self.identity
            except LinkError:
                self.station.clock.sleep(0.5)
        self.identity = self.station.instrument.connect()
        return self.identity

    def call(self, action: Callable[[], T]) -> T:
        """Repeat the action until the link has been down for too long."""
        clock, limit_s = self.station.clock, self.station.config.safety.max_link_down_s
        since_s, failures = clock.monotonic(), 0
        while True:
            try:
                if failures >= _QUICK_RETRIES:
                    self._reconnect()
                outcome = action()
            except LinkError as error:
                failures += 1
                down_s = clock.monotonic() - since_s
                if failures == _QUICK_RETRIES:
                    self.control.event("link_lost", str(error))
                if down_s > limit_s:
                    raise Trip("link_down", f"no link for {down_s:.0f} s: {error}") from error
                self.control.check()
                clock.sleep(min(0.1 * (2**failures - 2), _LONGEST_PAUSE_S))
                continue
            if failures >= _QUICK_RETRIES:
                down_s = clock.monotonic() - since_s
                self.control.event("link_restored", f"link restored after {down_s:.0f} s")
            return outcome

    def make_safe(self) -> list[str]:
        """The one way out. Tries every action, reads each back, and returns those that failed."""
        failures = []
        for name, action in (("heater off", self._heater_off), ("inert gas", self._inert_gas)):
            for attempt in range(1, _SAFING_TRIES + 1):
                try:
                    action()
                    break
                except Exception as error:  # whatever it was, the next action must be tried
                    if attempt == _SAFING_TRIES:
                        failures.append(f"{name}: {error}")
                    else:
                        self.station.clock.sleep(0.2 * attempt)
        return failures

    def _heater_off(self) -> None:
        self.station.instrument.heater_off()
        if self.station.instrument.status().heater_on:
            raise Trip("unsafe", "the heater still reads as on")

    def _inert_gas(self) -> None:
        """An inert purge is left flowing; an oxidising one is replaced."""
        instrument = self.station.instrument
        if self.purge and self.purge[0] in _OXIDISING:
            instrument.set_gas(INERT_GAS, self.purge[1])
            if (gas := instrument.status().gas) not in (INERT_GAS, None):
                raise Trip("unsafe", f"the gas still reads as {gas}")
            self.purge = (INERT_GAS, self.purge[1])

    def _reconnect(self) -> None:
        instrument = self.station.instrument
        instrument.close()
        # Asked twice, so that one garbled reply is not taken for another instrument.
        if (
            instrument.connect() != self.identity
            and (found := instrument.connect()) != self.identity
        ):
            raise InstrumentRestarted(f"{found!r} answers in place of {self.identity!r}")
