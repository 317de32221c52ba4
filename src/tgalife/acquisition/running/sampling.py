"""The sampling loop's one turn: wait, read, record, check."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from tgalife.acquisition.programmes.steering.trace import Trace
from tgalife.acquisition.programmes.steps import Setpoint
from tgalife.acquisition.running.session import Session
from tgalife.acquisition.safety.checks import Guard, Trip, control_c
from tgalife.drivers.instrument import Reading

_RECENT = 5  # decisions rest on the median of so many readings, so a wild one decides nothing
_LOAD = "load"
_STALE_S = 30.0
_SLEPT_S = 60.0
UNKEPT_S = 10.0  # these two in the host's time
_BEHIND_S = 0.1


class Sampler:
    def __init__(self, session: Session, interval_s: float) -> None:
        self._session = session
        self._station = station = session.station
        self._control = session.control
        self._interval_s = interval_s
        self._poll_s = station.poll_s if station.instrument.buffered else interval_s
        self.guard = Guard(station.config, ceiling=session.watch.ceiling)
        self.setpoint: Setpoint | None = None
        self.trace: Trace | None = None
        self.phase = _LOAD
        self.time_s = 0.0  # of the latest reading, counted from the first
        self.run_uid: str | None = None
        self._zero_s: float | None = None
        self._sequence = 0
        self._fault: str | None = None
        self._masses_mg: deque[float] = deque(maxlen=_RECENT)
        self._furnace_c: deque[float] = deque(maxlen=3)
        self._polled_s = self._heard_s = -math.inf

    def start(self) -> None:
        self._session.watch.hand_over()
        self._session.call(lambda: self._station.instrument.start_readings(self._interval_s))
        self._polled_s = self._heard_s = self._station.clock.monotonic()

    def record_as(self, run_uid: str) -> None:
        """Until now, readings were only checked."""
        self.run_uid, self._zero_s, self.time_s = run_uid, None, 0.0
        self.phase = _LOAD
        self._masses_mg.clear()
        self.start()

    def mass_mg(self) -> float:
        while len(self._masses_mg) < _RECENT:
            self.poll()
        return statistics.median(self._masses_mg)

    def furnace_c(self) -> float:
        while len(self._furnace_c) < 3:
            self.poll()
        return statistics.median(self._furnace_c)

    def poll(self, longest_wait_s: float = math.inf) -> list[Reading]:
        """The new readings, timed from the run's start. Raises Trip or Aborted."""
        self._control.check()
        clock = self._station.clock
        wait_s = min(self._poll_s, max(longest_wait_s, self._interval_s))
        due_s, before = self._polled_s + wait_s, clock.now()
        clock.sleep(due_s - clock.monotonic())
        self._polled_s = max(due_s, clock.monotonic() - wait_s)
        if (away_s := (clock.now() - before).total_seconds() - wait_s) > _SLEPT_S:
            self._wake_up(away_s)
        readings = self._read(self.setpoint)
        if self.setpoint is None:
            self._session.watch.check_output()
        if not readings:
            self._check_heard()
        self.check_recording()
        return readings

    def follow(self, setpoint: Setpoint | None) -> None:
        """The furnace has just taken this order; None is off."""
        asked_s = self.time_s
        self.catch_up(setpoint)
        self.setpoint = setpoint and replace(setpoint, late_s=self.time_s - asked_s)

    def catch_up(self, *ordered: Setpoint | None) -> None:
        """Read what happened during a command, which may have acted at any time until now."""
        now_s = self._station.clock.monotonic()
        if is_overdue := now_s >= self._polled_s + self._poll_s:
            self._polled_s = now_s
        if is_overdue or self._station.instrument.buffered:
            self._read(self.setpoint, *ordered)

    def _read(self, *possible: Setpoint | None) -> list[Reading]:
        received = self._session.call(self._station.instrument.read)
        readings = self.keep(received)
        for raw, reading in zip(received, readings, strict=True):
            self.guard.check(raw, _expected_c(reading, possible))
        if readings:
            self._heard_s = self._station.clock.monotonic()
        return readings

    def keep(self, received: list[Reading]) -> list[Reading]:
        """Recorded before they are judged: the readings around a fault matter most."""
        readings, rows = [], []
        for raw in received:
            if self._zero_s is None:
                self._zero_s = raw.time_s
            reading = Reading(round(raw.time_s - self._zero_s, 4), *raw[1:])
            if reading.time_s < self.time_s:
                raise Trip("sensor_stale", "the instrument's clock stepped back")
            if reading.time_s - self.time_s > 3 * self._interval_s + 2 and self.run_uid:
                self._control.event(
                    "gap",
                    f"no readings from {self.time_s:.0f} s to {reading.time_s:.0f} s of the run",
                    from_s=self.time_s,
                    to_s=reading.time_s,
                )
            if reading.fault != self._fault and reading.fault:
                self._control.event("gap", f"from {reading.time_s:.0f} s: {reading.fault}")
            self.time_s, self._fault = reading.time_s, reading.fault
            if reading.mass_mg is not None:
                self._masses_mg.append(reading.mass_mg)
            if (furnace_c := control_c(reading)) is not None:
                self._furnace_c.append(furnace_c)
            readings.append(reading)
            if self.run_uid:
                self._sequence += 1
                rows.append((self._sequence, *reading[:6], self.phase))
        if self.run_uid and rows:
            self._control.recorder.add_samples(self.run_uid, rows)
        if self.trace:
            self.trace.extend(readings)
        if readings:
            self._control.live.show(readings[-1], self._station.clock.now())
        return readings

    def _wake_up(self, away_s: float) -> None:
        self._control.event(
            "host_slept",
            f"the host slept, or its clock jumped, for {away_s:.0f} s; checking the rig",
        )
        self._heard_s = self._station.clock.monotonic()
        if self.setpoint and not self._session.call(self._station.instrument.status).heater_on:
            raise Trip("host_slept", "the heater went off while the host slept")

    def _check_heard(self) -> None:
        silent_s = self._station.clock.monotonic() - self._heard_s
        if silent_s > _STALE_S + 3 * self._interval_s:
            raise Trip("sensor_stale", f"the instrument has taken no reading for {silent_s:.0f} s")

    def check_recording(self) -> None:
        """Either the disk or the store will do, but a sample must not burn with neither."""
        clock, recorder = self._station.clock, self._control.recorder
        if recorder.disk_trouble or recorder.unkept_s > _BEHIND_S:
            clock.stand_still(recorder.wait_until_kept)
        if (free_mb := recorder.free_disk_mb) < self._station.config.safety.min_free_disk_mb:
            raise Trip("disk_full", f"only {free_mb:.0f} MB of disk are free; make room")
        if recorder.unkept_s > UNKEPT_S:
            raise Trip(
                "not_recorded",
                f"the readings cannot be kept. The spool: {recorder.disk_trouble or 'too slow'}. "
                f"The store: {recorder.store_trouble or 'too slow'}",
            )


def _expected_c(reading: Reading, possible: Sequence[Setpoint | None]) -> float | None:
    """Where the furnace should be, if it follows one of the `possible` orders; None is off."""
    if not (heating := [setpoint for setpoint in possible if setpoint]):
        return None
    found_c: float | None
    if reading.setpoint_c is not None:
        # The instrument knows best when the step began, but may not leave the step's range.
        found_c = reading.setpoint_c
        bounds_c = [end_c for each in heating for end_c in (each.from_c, each.to_c)]
    else:
        found_c = control_c(reading)
        bounds_c = [each.at(reading.time_s - by_s) for each in heating for by_s in (0, each.late_s)]
    if found_c is None:
        return max(bounds_c)
    lowest_c = -math.inf if None in possible else min(bounds_c)
    return min(max(found_c, lowest_c), max(bounds_c))
