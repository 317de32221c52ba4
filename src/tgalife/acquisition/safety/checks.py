"""The safety checks. They test levels on every reading, and each has its own tolerance."""

import math
from collections.abc import Collection

from tgalife.config.instruments import Driven
from tgalife.drivers.instrument import Reading
from tgalife.errors import TgalifeError

OVERSHOOT_K = 5.0
_FROZEN_K = 30.0
_COOLED_K = 1.0
_MIN_FLOW_SHARE = 0.5

# How long a fault may last. One bad reading alone never trips.
TOLERANCE_S = {
    "over_temperature": 2.0,
    "runaway": 10.0,
    "not_cooling": 1800.0,
    "not_following": 120.0,
    "sensor_broken": 10.0,
    "sensor_stale": 60.0,
    "purge_lost": 60.0,
    "balance_fault": 30.0,
}
IDLE_CHECKS = ("over_temperature", "runaway", "not_cooling")


class Trip(TgalifeError):
    """The rig is not fit to go on until a person has looked at it."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"{code}: {message}")
        self.code = code


def control_c(reading: Reading) -> float | None:
    """The temperature that the controller acts on."""
    return reading.temperature_c if reading.furnace_c is None else reading.furnace_c


class Ceiling:
    """How hot the furnace may rightly be. Above its setpoint is fine while it cools."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._ceiling_c = self._previous_c = math.inf
        self.passed_for_s = 0.0  # so that a new guard does not start the tolerance afresh

    def follow(self, furnace_c: float, setpoint_c: float | None) -> float:
        # It takes two readings to lower it, so that one wild low value cannot.
        self._ceiling_c = min(self._ceiling_c, max(furnace_c, self._previous_c))
        self._previous_c = furnace_c
        if setpoint_c is not None:
            self._ceiling_c = max(self._ceiling_c, setpoint_c)
        return self._ceiling_c


class Guard:
    def __init__(
        self,
        config: Driven,
        only: Collection[str] = tuple(TOLERANCE_S),
        ceiling: Ceiling | None = None,
    ) -> None:
        self._codes = only
        self._limit_c = config.max_temperature_c + OVERSHOOT_K
        self._deviation_k = config.safety.max_deviation_k
        self.flow_ml_per_min: float | None = None  # what the purge should be
        self._since_s: dict[str, float] = {}
        self._ceiling = ceiling or Ceiling()
        self._hot_c = config.load_temperature_c + config.safety.max_deviation_k
        self._cooled_to_c = math.inf
        self._seen: set[str] = set()
        # For each sensor: its value, and the setpoint when it first gave that.
        self._steady: dict[str, tuple[float, float]] = {}

    @property
    def in_doubt(self) -> bool:
        return bool(self._since_s.keys() - {"not_cooling"})

    def check(self, reading: Reading, setpoint_c: float | None) -> None:
        """`setpoint_c` is where the furnace should be now; None while the heater is off."""
        faults = self._faults(reading, setpoint_c)
        if "runaway" in faults:
            since_s = self._since_s.setdefault(
                "runaway", reading.time_s - self._ceiling.passed_for_s
            )
            self._ceiling.passed_for_s = max(reading.time_s - since_s, 0)
        else:
            self._ceiling.passed_for_s = 0
        if not (faults or self._since_s):
            return
        self._since_s = {
            code: min(self._since_s.get(code, math.inf), reading.time_s)  # its clock may restart
            for code in faults
            if code in self._codes
        }
        for code, since_s in self._since_s.items():
            if reading.time_s - since_s >= TOLERANCE_S[code]:
                raise Trip(code, faults[code])

    def _faults(self, reading: Reading, setpoint_c: float | None) -> dict[str, str]:
        faults: dict[str, str] = {}
        cause = f" ({reading.fault})" if reading.fault else ""
        for sensor, value_c in (("sample", reading.temperature_c), ("furnace", reading.furnace_c)):
            if value_c is not None:
                self._seen.add(sensor)
                self._check_sensor(sensor, value_c, setpoint_c, faults)
            elif sensor == "sample" or sensor in self._seen:
                faults["sensor_broken"] = f"the {sensor} thermocouple gives no value{cause}"
        if (furnace_c := control_c(reading)) is not None:
            self._check_furnace(furnace_c, setpoint_c, faults)
        if reading.mass_mg is None:
            faults["balance_fault"] = f"the balance gives no mass{cause or ' (overload?)'}"
        flow, wanted = reading.flow_ml_per_min, self.flow_ml_per_min
        if flow is not None:
            self._seen.add("flow")
        if wanted and "flow" in self._seen and (flow or 0) < _MIN_FLOW_SHARE * wanted:
            found = "unknown" if flow is None else f"{flow:g} mL/min"
            faults["purge_lost"] = f"the purge flow is {found}, not {wanted:g} mL/min{cause}"
        return faults

    def _check_sensor(
        self, sensor: str, value_c: float, setpoint_c: float | None, faults: dict[str, str]
    ) -> None:
        if value_c > self._limit_c:
            faults["over_temperature"] = (
                f"the {sensor} is at {value_c:.0f} °C, above max_temperature_c"
            )
        steady = self._steady.get(sensor)
        if setpoint_c is None:
            self._steady.pop(sensor, None)
        elif steady is None or steady[0] != value_c:
            self._steady[sensor] = (value_c, setpoint_c)
        elif setpoint_c - steady[1] > _FROZEN_K:
            faults["sensor_stale"] = f"the {sensor} thermocouple is stuck at {value_c:g} °C"

    def _check_furnace(
        self, furnace_c: float, setpoint_c: float | None, faults: dict[str, str]
    ) -> None:
        ceiling_c = self._ceiling.follow(furnace_c, setpoint_c)
        if furnace_c - ceiling_c > self._deviation_k:
            wanted = "off" if setpoint_c is None else f"set to {setpoint_c:.0f} °C"
            faults["runaway"] = f"the furnace has climbed to {furnace_c:.0f} °C although {wanted}"
        if setpoint_c is not None:
            self._cooled_to_c = math.inf
            if setpoint_c - furnace_c > self._deviation_k:
                faults["not_following"] = (
                    f"the furnace is at {furnace_c:.0f} °C and should be at {setpoint_c:.0f} °C"
                )
        elif ceiling_c < self._cooled_to_c - _COOLED_K:
            self._cooled_to_c = ceiling_c
        elif furnace_c > self._hot_c:  # a stuck relay has long since taken it as far as it goes
            faults["not_cooling"] = f"the furnace stays at {furnace_c:.0f} °C although off"
