"""What the parts with a text protocol share."""

import re
from collections.abc import Callable

from tgalife.drivers.errors import InstrumentError, LinkError
from tgalife.drivers.link import Link

_MG_PER_UNIT = {"kg": 1e6, "g": 1e3, "mg": 1.0, "ug": 1e-3, "ct": 200.0}
_SHAPE_TRIES = 3


class Lines:
    def __init__(self, link: Link, ending: str) -> None:
        self.link = link
        self._ending = ending
        self._shape: object = None

    def send(self, command: str) -> None:
        self.link.send((command + self._ending).encode("ascii"))

    def ask(self, command: str, reply: re.Pattern[str]) -> re.Match[str]:
        """Spaces are kept, since the width of a field is all that shows a lost byte."""

        def parse(frame: bytes) -> re.Match[str] | None:
            return reply.fullmatch(frame.decode("ascii").strip("\r\n")) if frame.isascii() else None

        return self.link.ask((command + self._ending).encode("ascii"), parse)

    def ask_until_alike(
        self, command: str, reply: re.Pattern[str], shape_of: Callable[[re.Match[str]], object]
    ) -> re.Match[str]:
        """Without a checksum, a new layout or unit is believed only when it comes twice."""
        for _ in range(_SHAPE_TRIES):
            match = self.ask(command, reply)
            before, self._shape = self._shape, shape_of(match)
            if before == self._shape:
                return match
        raise LinkError(f"{self.link.name}: the replies to {command!r} keep changing their layout")


def to_mg(value: float, unit: str, balance: str) -> float:
    if unit not in _MG_PER_UNIT:
        raise InstrumentError(f"{balance} weighs in {unit!r}; set it to g or mg")
    return value * _MG_PER_UNIT[unit]
