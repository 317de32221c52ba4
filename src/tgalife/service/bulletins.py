"""What a process says of itself on the local disk, for when the store cannot pass it on."""

import hashlib
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, Self

from tgalife.config.lab import Lab
from tgalife.service.health import Health
from tgalife.service.monitor import Monitor
from tgalife.service.stalls import Stall
from tgalife.storage.contents import Heartbeat
from tgalife.storage.instruments import STALE_S
from tgalife.storage.slate import Slate
from tgalife.storage.spool.files import quoted

TURN_S = 0.5
_HALF_BYTES = 16_384
_BYTES_PER_INSTRUMENT = 8192


class Bulletin(NamedTuple):
    at: datetime
    live: dict[str, Heartbeat]
    stalls: list[Stall]


def _suffix(lab: Lab) -> str:
    return f".{hashlib.sha256(lab.store.encode()).hexdigest()[:8]}.bulletin"


def read_bulletins(lab: Lab) -> list[Bulletin]:
    """Those of living processes, oldest first."""
    found = []
    with suppress(OSError):
        found = [_read(path) for path in lab.state_folder.glob(f"*{_suffix(lab)}")]
    return sorted(filter(None, found), key=lambda bulletin: bulletin.at)


def _read(path: Path) -> Bulletin | None:
    with suppress(OSError, ValueError):
        data = Slate(path, _HALF_BYTES).read()
        if data and abs(time.time() - data["at_s"]) < STALE_S:
            stalls = [Stall(*stall) for stall in data["stalls"]]
            return Bulletin(datetime.fromtimestamp(data["at_s"], UTC), data["live"], stalls)
    return None


class Publisher:
    def __init__(self, lab: Lab, role: str, health: Health, monitor: Monitor) -> None:
        path = lab.state_folder / f"{quoted(role)}{_suffix(lab)}"
        self._slate = Slate(path, _HALF_BYTES + _BYTES_PER_INSTRUMENT * len(lab.instruments))
        self._health, self._monitor = health, monitor
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="bulletin", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(1)

    def _loop(self) -> None:
        has_written = False
        with suppress(OSError):  # its space, at once
            if not self._slate.path.exists():
                self._slate.write({}, durable=False)
        while not self._stop.wait(TURN_S):
            # A disk that fails is the spool's and the latch's stall, and the heartbeat tells it.
            with suppress(Exception):
                live, stalls = self._monitor.live(), self._health.stalls
                if live or stalls or has_written:  # or another process of this role has them
                    document = {"at_s": time.time(), "live": live, "stalls": stalls}
                    self._slate.write(document, durable=False)
                    has_written = bool(live or stalls)
        if has_written:
            with suppress(OSError):  # the file stays, for its space
                self._slate.write({}, durable=False)
