"""The far end of a link: something that turns requests into replies."""

from abc import ABC, abstractmethod

from tgalife.simulators.bench import Bench


class Device(ABC):
    terminator = b"\n"

    def __init__(self, bench: Bench) -> None:
        self.bench = bench

    def request_length(self, buffer: bytearray) -> int:
        """The length of the request that starts the buffer, or 0 while it is not whole."""
        end = buffer.find(self.terminator)
        return end + len(self.terminator) if end >= 0 else 0

    def catch_up(self, to_s: float) -> None:
        """Live through the time since the last request."""
        self.bench.advance(to_s)

    def restart(self) -> None:  # noqa: B027 - optional
        """Lose what a power cut loses."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """The reply; empty for silence."""

    def respond(self, request: bytes) -> bytes:
        with self.bench.lock:
            self.catch_up(self.bench.clock.monotonic())
            return self.answer(request)
