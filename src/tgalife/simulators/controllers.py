"""Simulated furnace controllers, which start in their most awkward settings."""

from abc import abstractmethod

from tgalife.simulators.bench import Bench
from tgalife.simulators.modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    ModbusDevice,
    Refused,
    from_words,
    to_words,
)

_MAX_SETPOINT_C = 1300.0
_BROKEN = 3276.7  # a temperature that only the error flag shows to be none
_FLOAT_AREA = 0x8000
_SCALES = {"C": (1.0, 0.0), "F": (1.8, 32.0), "K": (1.0, 273.15)}


class _Controller(ModbusDevice):
    """`stored` holds the registers that can be written. Each change wears the memory."""

    stored: dict[int, float]
    _target: int

    @abstractmethod
    def _unit(self) -> str: ...

    @abstractmethod
    def _control(self) -> None:
        """Make the bench do as the registers say."""

    def _degrees(self, value_c: float) -> float:
        per_k, zero = _SCALES[self._unit()]
        return value_c * per_k + zero

    def _measured(self) -> tuple[float, bool]:
        """The temperature, and whether the sensor is broken."""
        value_c = self.bench.read_furnace_c()
        return (_BROKEN, True) if value_c is None else (self._degrees(value_c), False)

    def _working_setpoint(self) -> float:
        setpoint_c = self.bench.setpoint_c
        return self.stored[self._target] if setpoint_c is None else self._degrees(setpoint_c)

    def _approach(self, degrees_per_min: float) -> None:
        per_k, zero = _SCALES[self._unit()]
        target_c = (self.stored[self._target] - zero) / per_k
        if degrees_per_min:
            self.bench.ramp(target_c, degrees_per_min / per_k)
        else:
            self.bench.hold(target_c)

    def _store(self, register: int, value: float) -> None:
        if register not in self.stored:
            raise Refused(ILLEGAL_ADDRESS)
        if not 0 <= value <= (self._degrees(_MAX_SETPOINT_C) if register == self._target else 1e5):
            raise Refused(ILLEGAL_VALUE)
        self.memory_writes += self.stored[register] != value
        self.stored[register] = value
        self._control()


class EurothermDevice(_Controller):
    """Temperatures, power and rates have one decimal."""

    _target = 2
    _TENTHS = (1, 2, 3, 4, 5, 35)

    def __init__(self, bench: Bench, address: int, series: int, unit: str = "F") -> None:
        super().__init__(bench, address)
        self._fixed_unit = unit
        self._rate_minutes = (1 / 60, 1, 60) if series == 2400 else (1, 60, 1 / 60)
        self.stored = {2: 0, 3: 0, 35: 0, 273: 1, 276: 0, 531: self._rate_minutes.index(1)}
        if series == 2400:
            self.stored[516] = "CFK".index(unit)
        self.stored[2] = round(self._degrees(25), 1)

    def restart(self) -> None:
        """It comes back in automatic mode, and heads for the stored setpoint."""
        self.bench.heater_off()
        self.stored[273] = 0
        self._control()

    def read(self, register: int, count: int) -> list[int]:
        values = self._values()
        if register < _FLOAT_AREA:
            return [self._word(values, r) for r in range(register, register + count)]
        if register % 2 or count % 2:
            raise Refused(ILLEGAL_ADDRESS)
        first = (register - _FLOAT_AREA) // 2
        words = []
        for r in range(first, first + count // 2):
            words += to_words(values[r]) if r in self._TENTHS else [self._word(values, r), 0x8000]
        return words

    def write(self, register: int, words: list[int]) -> None:
        if register < _FLOAT_AREA:
            for r, word in enumerate(words, start=register):
                self._store(r, word / 10 if r in self._TENTHS else word)
        elif register % 2 or len(words) != 2:
            raise Refused(ILLEGAL_ADDRESS)
        else:
            r = (register - _FLOAT_AREA) // 2
            self._store(r, round(from_words(words), 1) if r in self._TENTHS else words[0])

    def _word(self, values: dict[int, float], register: int) -> int:
        if register not in values:
            return 0x8000  # undefined, and no error
        return round(values[register] * (10 if register in self._TENTHS else 1)) & 0xFFFF

    def _values(self) -> dict[int, float]:
        measured, broken = self._measured()
        status = int(self.stored[273]) << 4 | broken << 5
        setpoint = self._working_setpoint()
        return {**self.stored, 1: measured, 4: self.stored[3], 5: setpoint, 75: status}

    def _unit(self) -> str:
        return "CFK"[int(self.stored[516])] if 516 in self.stored else self._fixed_unit

    def _control(self) -> None:
        stored = self.stored
        if not stored[273]:
            stored[3] = 50.0
            self._approach(stored[35] / self._rate_minutes[int(stored[531])])
        elif stored[3]:  # manual mode goes on at the last power
            self.bench.hold(self.bench.furnace_c)
        else:
            self.bench.heater_off()


class WatlowDevice(_Controller):
    _target = 2160
    _FLOATS = (360, 1904, 2160, 2164, 2166, 2172, 2192)

    def __init__(self, bench: Bench, address: int) -> None:
        super().__init__(bench, address)
        self.stored = {1880: 62, 2160: 75.0, 2186: 62, 2188: 57, 2192: 1.0, 2488: 1331, 2490: 30}

    def restart(self) -> None:
        self.bench.heater_off()
        self._control(ramping=(88, 13))

    def read(self, register: int, count: int) -> list[int]:
        measured, broken = self._measured()
        values = {
            **self.stored,
            360: measured,
            362: 65 if broken else 61,
            1882: self.stored[1880],
            1904: 0.0 if self.bench.setpoint_c is None else 50.0,
            2164: 0.0,
            2166: self._degrees(_MAX_SETPOINT_C),
            2172: self._working_setpoint(),
        }
        words: list[int] = []
        for r in range(register, register + count, 2):
            if r not in values:
                raise Refused(ILLEGAL_ADDRESS)
            value = values[r]
            words += self._ordered(to_words(value)) if r in self._FLOATS else [int(value), 0]
        return words[:count]

    def write(self, register: int, words: list[int]) -> None:
        if register not in self._FLOATS:
            self._store(register, words[0])
        elif len(words) == 2:
            self._store(register, from_words(self._ordered(words)))
        else:
            raise Refused(ILLEGAL_ADDRESS)

    def _ordered(self, words: list[int]) -> list[int]:
        return words[::-1] if self.stored[2488] == 1331 else words

    def _unit(self) -> str:
        return "F" if self.stored[2490] == 30 else "C"

    def _control(self, ramping: tuple[int, int] = (85, 13)) -> None:
        stored = self.stored
        if stored[1880] != 10:
            self.bench.heater_off()
        elif stored[2186] in ramping:
            self._approach(stored[2192] / (1 if stored[2188] == 57 else 60))
        else:
            self._approach(0)
