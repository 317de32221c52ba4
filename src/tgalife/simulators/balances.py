"""Simulated balances that speak MT-SICS and SBI."""

from tgalife.simulators.bench import Bench
from tgalife.simulators.device import Device

_STABLE_MG = 0.005  # between two readings


class _Balance(Device):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.serial = f"{31_000_000 + bench.settings.seed}"
        self.zero_mg = self.tare_mg = self._last_mg = 0.0
        self._sample = bench.sample

    def restart(self) -> None:
        """Whatever is on the pan at power-up counts as zero."""
        self._weigh()
        self.zero_mg, self.tare_mg = self._last_mg, 0.0

    def _weigh(self) -> tuple[float | None, bool]:
        """The net mass, and whether it is stable."""
        if self._sample is not self.bench.sample:  # the operator zeroes each empty pan
            self._sample, self.zero_mg, self.tare_mg = self.bench.sample, 0.0, 0.0
        if (load_mg := self.bench.read_mass_mg()) is None:
            return None, False
        stable, self._last_mg = abs(load_mg - self._last_mg) < _STABLE_MG, load_mg
        return load_mg - self.zero_mg - self.tare_mg, stable

    def _tare(self) -> bool:
        net_mg, _ = self._weigh()
        self.tare_mg += net_mg or 0.0
        return net_mg is not None


def _grams(mass_mg: float) -> str:
    return f"{mass_mg / 1000:10.7f} g"


class MtSicsDevice(_Balance):
    _banner = ""

    def restart(self) -> None:
        super().restart()
        self._banner = f"{self._reply('I4')}\r\n"

    def answer(self, request: bytes) -> bytes:
        banner, self._banner = self._banner, ""
        return f"{banner}{self._reply(request.decode('latin-1').strip())}\r\n".encode()

    def _reply(self, command: str) -> str:
        match command:
            case "S" | "SI":
                net_mg, stable = self._weigh()
                if net_mg is None:
                    return "S +"
                if command == "S" and not stable:
                    return "S I"
                return f"S {'S' if stable else 'D'} {_grams(net_mg)}"
            case "T" | "TI":
                return f"{command} S {_grams(self.tare_mg)}" if self._tare() else f"{command} +"
            case "TA":
                self._weigh()
                return f"TA A {_grams(self.tare_mg)}"
            case "Z":
                self._weigh()
                self.zero_mg, self.tare_mg = self._last_mg, 0.0
                return "Z A"
            case "@":
                self.tare_mg = 0.0
                return self._reply("I4")
            case "I2":
                return 'I2 A "SIMULATED MT-SICS balance 2.1000000 g"'
            case "I4":
                return f'I4 A "{self.serial}"'
        return "ES"


class SbiDevice(_Balance):
    def answer(self, request: bytes) -> bytes:
        match request.strip():
            case b"\x1bP":
                return f"{self._weight_line()}\r\n".encode()
            case b"\x1bx1_":
                return b"SIMULATED SBI2\r\n"
            case b"\x1bx2_":
                return f"{self.serial}\r\n".encode()
            case b"\x1bT" | b"\x1bU":
                self._tare()
            case b"\x1bS":
                self.restart()
        return b""

    def _weight_line(self) -> str:
        net_mg, stable = self._weigh()
        if net_mg is None:
            return f"{'Stat':6}{'High':^14}"
        return f"{'N':6}{'-' if net_mg < 0 else '+'}{abs(net_mg):9.4f} {'mg' if stable else '':3}"
