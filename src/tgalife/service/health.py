"""Noticing stalls, and alerting each once. It only asks memory, so nothing can stall it in turn."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from tgalife.errands import explain
from tgalife.service.stalls import Stall, distinct
from tgalife.storage.campaigns import new_event
from tgalife.storage.values import NewEvent

log = logging.getLogger(__name__)

ALERT_AFTER_S = 10.0
OVER_AFTER_S = 30.0  # a stall that is back within this is the same one
TURN_S = 0.25


@dataclass
class _Episode:
    stall: Stall
    first_s: float
    last_s: float
    is_alerted: bool = False


class Health:
    def __init__(self) -> None:
        self.sources: list[Callable[[], Iterable[Stall]]] = []
        self.stalls: list[Stall] = []
        self.events: deque[NewEvent] = deque(maxlen=1000)  # for the store, when it can take them
        self._episodes: dict[object, _Episode] = {}
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._loop, name="health", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()

    def _loop(self) -> None:
        while not self._stop.wait(TURN_S):
            self.stalls = distinct(stall for ask in list(self.sources) for stall in _safely(ask))
            self._follow(time.monotonic())

    def _follow(self, now_s: float) -> None:
        for stall in self.stalls:
            episode = self._episodes.setdefault(stall.key, _Episode(stall, now_s, now_s))
            episode.last_s = now_s
            if not episode.is_alerted and now_s - episode.first_s >= ALERT_AFTER_S:
                episode.stall, episode.is_alerted = stall, True
                self._tell("stalled", stall)
        for key, episode in list(self._episodes.items()):
            if now_s - episode.last_s > OVER_AFTER_S:
                del self._episodes[key]
                if episode.is_alerted:
                    cause = episode.stall.message.partition(". ")[0]
                    self._tell("recovered", episode.stall._replace(message=f"now over: {cause}"))

    def _tell(self, kind: str, stall: Stall) -> None:
        log.warning("%s", stall, extra={"kind": kind, "stall": stall.kind})
        self.events.append(new_event(kind, stall.message, instrument=stall.instrument))


def _safely(ask: Callable[[], Iterable[Stall]]) -> list[Stall]:
    try:
        return list(ask())
    except Exception as error:
        return [Stall("health", None, f"a part of the service cannot be asked: {explain(error)}")]
