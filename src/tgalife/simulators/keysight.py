"""A simulated Keysight 34970A, with a 20-channel card in slot 1 and the sample on every channel."""

import re

from tgalife.simulators.bench import Bench
from tgalife.simulators.device import Device

_OVERLOAD = 9.9e37
_OPEN_INPUT_C = 23.4  # without the check, an open thermocouple reads as the terminal block
_QUEUE_LENGTH = 10


class KeysightDevice(Device):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.restart()

    def restart(self) -> None:
        self._configured = self._scanning = self._checking = False
        self._unit = "F"
        self._value: float | None = None
        self._errors: list[str] = []

    def answer(self, request: bytes) -> bytes:
        commands = request.decode("latin-1").strip().upper().split(";")
        replies = [reply for command in commands if (reply := self._do(command.lstrip(":")))]
        return f"{';'.join(replies)}\r\n".encode() if replies else b""

    def _do(self, command: str) -> str | None:
        header, _, rest = command.removeprefix("SENS:").partition(" ")
        first = rest.split(",")[0]
        if rest and not re.search(r"\(@1(0[1-9]|1\d|20)\)$", rest):
            header = "NO CHANNEL"
        match header:
            case "*IDN?":
                return "HEWLETT-PACKARD,34970A,0,simulated"
            case "SYST:ERR?":
                return self._errors.pop(0) if self._errors else '+0,"No error"'
            case "UNIT:TEMP?":
                return self._unit
            case "TEMP:TRAN:TC:CHECK?":
                return str(int(self._checking))
            case "FETC?" if self._value is not None:
                return f"{self._value:+.8E}"
            case "*CLS":
                self._errors.clear()
            case "CONF:TEMP":
                self._configured, self._checking = True, False
            case "UNIT:TEMP":
                self._unit = first
            case "TEMP:TRAN:TC:CHECK":
                self._checking = first == "ON"
            case "TEMP:TRAN:TC:RJUN:TYPE" if first == "INT":
                pass
            case "ROUT:SCAN":
                self._scanning = True
            case "INIT" if self._configured and self._scanning:
                self._value = self._measure()
            case _:
                self._errors = [*self._errors, '-200,"Execution error"'][:_QUEUE_LENGTH]
        return None

    def _measure(self) -> float:
        if (value_c := self.bench.read_sample_c()) is None:
            if self._checking:
                return _OVERLOAD
            value_c = _OPEN_INPUT_C
        return {"F": value_c * 1.8 + 32, "K": value_c + 273.15}.get(self._unit, value_c)
