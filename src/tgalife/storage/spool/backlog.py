"""One instrument's entries in memory, and how far each spool is written and stored."""

import threading
import time
import uuid
from collections import deque
from dataclasses import dataclass, field
from itertools import islice

from tgalife.storage.spool.files import KEPT, Entry, Name

_MEMORY_BYTES = 4_000_000  # beyond this, entries need only be on disk or in the store, not both


@dataclass(eq=False)
class Spool:
    """The entries of one campaign in one process, or of the time between two campaigns."""

    uid: str = field(default_factory=lambda: uuid.uuid4().hex[:16])
    name: Name | None = None  # once it has a file
    made: int = 0  # these five count entries
    written: int = 0
    synced: int = 0
    stored: int = 0
    most_stored: int = 0  # unlike `stored`, it does not go back with the store
    used_s: float = field(default_factory=time.time)  # a moment in its life, since 1970
    is_over: bool = False  # its campaign has ended
    _recent: deque[tuple[Entry, float]] = field(default_factory=deque)
    _recent_bytes: int = 0

    @property
    def is_kept(self) -> bool:
        return self.name is not None and self.name.state == KEPT

    @property
    def forgotten(self) -> int:
        return self.made - len(self._recent)

    def add(self, body: bytes) -> None:
        self.made += 1
        self._recent.append((Entry(self.made, body), time.monotonic()))
        self._recent_bytes += len(body)

    def note_stored(self, count: int) -> None:
        self.stored, self.most_stored = count, max(count, self.most_stored)

    def remembered_after(self, number: int, most: int | None = None) -> list[Entry]:
        first = max(number - self.forgotten, 0)
        return [entry for entry, _ in islice(self._recent, first, most and first + most)]

    def age_s(self, number: int) -> float:
        """How long the entry after that one has waited."""
        if not self.forgotten <= number < self.made:
            return 0.0
        return time.monotonic() - self._recent[number - self.forgotten][1]

    def forget(self) -> None:
        while self._recent:
            enough = max if self._recent_bytes > _MEMORY_BYTES else min
            if self.forgotten >= enough(self.written, self.stored):
                return
            self._recent_bytes -= len(self._recent.popleft()[0].body)


class Backlog:
    """Whoever holds `changed` touches no disk and no store, so nobody waits long for it."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.to_write = threading.Event()
        self.spools: list[Spool] = []  # oldest first
        self.is_listed = False  # the files of earlier processes are among them
        self.is_located = False  # the store has said how many entries of each it has
        self.current: Spool | None = None

    def add(self, body: bytes) -> None:
        with self.changed:
            if self.current is None:
                self.current = Spool()
                self.spools.append(self.current)
            self.current.add(body)
        self.to_write.set()

    def settle(self) -> None:
        """No campaign is under way, so all spools so far are whole."""
        with self.changed:
            self.current = None
            for spool in self.spools:
                spool.is_over = True
        self.to_write.set()

    def is_kept(self) -> bool:
        """Whether every entry is on disk or in the store."""
        with self.changed:
            return all(max(spool.written, spool.stored) >= spool.made for spool in self.spools)

    def is_stored(self) -> bool:
        with self.changed:
            return self.is_located and all(spool.stored >= spool.made for spool in self.spools)

    def unkept_s(self) -> float:
        """How long the oldest entry that is in neither place has waited."""
        with self.changed:
            return max((s.age_s(max(s.written, s.stored)) for s in self.spools), default=0.0)

    def mark(self) -> tuple[str, int] | None:
        """The latest entry that was stored. A store that has it has all before it too."""
        with self.changed:
            stored = [spool for spool in self.spools if spool.stored]
            return (stored[-1].uid, stored[-1].stored) if stored else None

    def highest_mark(self) -> tuple[str, int] | None:
        """The latest entry that was ever stored, which a restored store lacks until it is refilled."""
        with self.changed:
            for spool in reversed(self.spools):
                # A file that a power cut left short cannot give back all that was stored of it.
                if entries := min(spool.most_stored, spool.made):
                    return spool.uid, entries
            return None
