"""Faults on the wire. Those of furnace, sensors and gas act inside the bench."""

import random
import time
from collections.abc import Callable

from tgalife.simulators.device import Device

_SPLIT_PAUSE_S = 0.002


class Wire:
    """Carries a device's replies to the host, as badly as the settings ask."""

    def __init__(self, device: Device, part: str) -> None:
        self.device = device
        settings = device.bench.settings
        self._faults = [fault for fault in settings.faults if fault.part in (None, part)]
        self._restarts_s = sorted(f.at_s for f in self._faults if f.kind == "restart")
        self._random = random.Random(f"{settings.seed}/{part}")
        self._late = b""

    def deliver(self, request: bytes, send: Callable[[bytes], object]) -> None:
        """Raises ConnectionError while unplugged."""
        device = self.device
        now_s = device.bench.clock.monotonic()
        while self._restarts_s and self._restarts_s[0] <= now_s:
            with device.bench.lock:
                device.catch_up(self._restarts_s.pop(0))
                device.restart()
        active = [fault for fault in self._faults if fault.is_active(now_s)]
        if any(fault.kind == "unplug" for fault in active):
            self._late = b""
            raise ConnectionError("unplugged")
        kinds = {fault.kind for fault in active if self._random.random() < fault.share}
        reply = device.respond(request)
        if "drop" in kinds:
            reply = b""
        if "garble" in kinds and reply:
            at = self._random.randrange(len(reply))
            noise = self._random.choice((b"", bytes([reply[at] ^ 0x80])))
            reply = reply[:at] + noise + reply[at + 1 :]
        # A late reply arrives after the next request, ahead of that request's own.
        reply, self._late = (self._late, reply) if "late" in kinds else (self._late + reply, b"")
        if "split" in kinds and len(reply) > 1:
            at = self._random.randrange(1, len(reply))
            send(reply[:at])
            time.sleep(_SPLIT_PAUSE_S)
            reply = reply[at:]
        if reply:
            send(reply)
