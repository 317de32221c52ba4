"""A simulated TGA that speaks this project's own line dialect."""

import math
import zlib
from collections import deque
from collections.abc import Callable
from itertools import islice

from tgalife.simulators.bench import Bench
from tgalife.simulators.device import Device

PANS = 25
MAX_TEMPERATURE_C = 1200.0
BUFFER_READINGS = 36_000
PAGE_READINGS = 200
_LOADING_S = 60.0
_MAX_LOADING_C = 100.0
_GASES = {"N2": "nitrogen", "AR": "argon", "HE": "helium", "AIR": "air", "O2": "oxygen"}


class _Refused(Exception):
    pass


def _number(text: str, low: float, high: float) -> float:
    if not low <= (value := float(text)) <= high:
        raise _Refused(f"222 out of range {low:g} to {high:g}")
    return value


def _field(value: float | None, decimals: int) -> str:
    return "NAN" if value is None else f"{value:.{decimals}f}"


class LineTgaDevice(Device):
    def __init__(self, bench: Bench, speed: float = 1.0) -> None:
        super().__init__(bench)
        self._speed = speed  # a host in another process keeps real time, so the watchdog must too
        self._boots = 0
        self._commands: dict[str, Callable[..., str]] = {
            "*IDN?": lambda: f"tgalife,simulated TGA,S{bench.settings.seed},1",
            "STAT?": self._status,
            "DATA:SINCE?": self._since,
            "DATA:INT": self._set_interval,
            "PAN:LOAD": self._load,
            "BAL:TARE": self._tare,
            "GAS": self._gas,
            "TEMP:RAMP": self._ramp,
            "TEMP:HOLD": self._hold,
            "TEMP:MOD": self._modulate,
            "STOP": self._stop,
            "SYST:WDOG": self._set_watchdog,
        }
        self.restart()

    def restart(self) -> None:
        self._boots += 1
        self._booted_s = self._heard_s = self._busy_until_s = self.bench.now_s
        self._interval_s = 1.0
        self._next_s = self.bench.now_s + self._interval_s
        self._sequence = self._pan = 0
        self._readings: deque[str] = deque(maxlen=BUFFER_READINGS)
        self._watchdog_s = math.inf
        self.bench.heater_off()

    def catch_up(self, to_s: float) -> None:
        bench = self.bench
        while self._next_s <= to_s + 1e-9:
            bench.advance(self._next_s)
            if bench.now_s - self._heard_s > self._watchdog_s:
                bench.heater_off()
            self._sequence += 1
            self._readings.append(
                f"{self._sequence},{bench.now_s - self._booted_s:.3f},"
                f"{_field(bench.read_sample_c(), 3)},{_field(bench.read_mass_mg(), 5)},"
                f"{_field(bench.read_furnace_c(), 3)},{_field(bench.setpoint_c, 3)},"
                f"{bench.read_flow_ml_per_min():.1f}"
            )
            self._next_s += self._interval_s
        bench.advance(to_s)

    def answer(self, request: bytes) -> bytes:
        self._heard_s = self.bench.now_s
        name, _, rest = request.decode("latin-1").strip().upper().partition(" ")
        try:
            if name not in self._commands:
                raise _Refused("113 unknown command")
            reply = self._commands[name](*(rest.split(",") if rest else ()))
        except _Refused as refusal:
            reply = f"ERR {refusal}"
        except (TypeError, ValueError, KeyError):
            reply = "ERR 220 bad parameters"
        return reply.encode() + self.terminator

    def _status(self) -> str:
        heater = "OFF" if self.bench.setpoint_c is None else "ON"
        moving = self.bench.now_s < self._busy_until_s or self.bench.suffers("jam")
        state = "BUSY" if moving else "READY"
        gas = next(short for short, name in _GASES.items() if name == self.bench.gas)
        return f"STAT {heater},{state},{self._pan},{gas}"

    def _since(self, sequence: str) -> str:
        newer = min(max(self._sequence - int(sequence), 0), len(self._readings))
        page = list(islice(reversed(self._readings), newer))[::-1][:PAGE_READINGS]
        body = f"DATA {self._boots},{self._sequence} {';'.join(page)}*"
        return f"{body}{zlib.crc32(body.encode()):08X}"

    def _set_interval(self, interval_s: str) -> str:
        self._interval_s = _number(interval_s, 0.1, 60)
        self._next_s = self.bench.now_s + self._interval_s
        return "OK INT"

    def _load(self, pan: str) -> str:
        number = int(_number(pan, 1, PANS))
        if self.bench.furnace_c > _MAX_LOADING_C:
            raise _Refused("221 furnace too hot to open")
        self._pan = number
        self._busy_until_s = self.bench.now_s + _LOADING_S
        self.bench.load_sample(number)
        return "OK PAN"

    def _tare(self) -> str:
        self.bench.tare()
        return "OK TARE"

    def _gas(self, name: str, flow_ml_per_min: str) -> str:
        self.bench.gas, self.bench.flow_ml_per_min = _GASES[name], _number(flow_ml_per_min, 0, 500)
        return "OK GAS"

    def _ramp(self, to_c: str, rate_k_per_min: str) -> str:
        self.bench.ramp(_number(to_c, 0, MAX_TEMPERATURE_C), _number(rate_k_per_min, 1e-4, 500))
        return "OK RAMP"

    def _hold(self, at_c: str) -> str:
        self.bench.hold(_number(at_c, 0, MAX_TEMPERATURE_C))
        return "OK HOLD"

    def _modulate(self, amplitude_k: str, period_s: str) -> str:
        self.bench.modulate(_number(amplitude_k, 0, 20), _number(period_s, 10, 3600))
        return "OK MOD"

    def _stop(self) -> str:
        self.bench.heater_off()
        return "OK STOP"

    def _set_watchdog(self, timeout_s: str) -> str:
        self._watchdog_s = _number(timeout_s, 0, 86_400) * self._speed or math.inf
        return "OK WDOG"
