"""What must not be forgotten, whatever becomes of the store: an alarm, and which pans are spent."""

import os
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from tgalife.clock import utc_now
from tgalife.errands import Effort
from tgalife.storage.slate import Slate
from tgalife.storage.spool.files import quoted

_HALF_BYTES = 131_072  # a tray of 1000 pans fits
_RETRY_S = 0.25
_PARTING_S = 3.0
_LONGEST_MESSAGE = 2000


class Alarm(NamedTuple):
    uid: str
    message: str


class Heated(NamedTuple):
    run_uid: str
    at_s: float  # since 1970


@dataclass(frozen=True)
class Notes:
    alarm: Alarm | None = None
    tripped: dict[str, str] = field(default_factory=dict)  # why, until the store has ended it too
    heated: dict[str, Heated] = field(default_factory=dict)  # by pan, as text

    @staticmethod
    def from_dict(data: dict[str, Any]) -> "Notes":
        heated = {pan: Heated(*entry) for pan, entry in data["heated"].items()}
        return Notes(data["alarm"] and Alarm(*data["alarm"]), data["tripped"], heated)


def _slate(folder: Path, instrument: str) -> Slate:
    return Slate(folder / f"{quoted(instrument)}.latch", _HALF_BYTES)


def has_latch(folder: Path, instrument: str) -> bool:
    """Whether this computer has ever driven an instrument of that name."""
    return _slate(folder, instrument).path.exists()


def read_notes(folder: Path, instrument: str) -> Notes:
    slate = _slate(folder, instrument)
    try:
        data = slate.read()
    except ValueError:
        message = f"{slate.path} is damaged, and may have held an alarm. Check the rig and its pans"
        return Notes(Alarm(f"damaged-{slate.path.stat().st_mtime_ns}", message))
    return Notes.from_dict(data) if data else Notes()


class Latch:
    """Changes count at once. A thread saves them, in space that it sets aside at the start."""

    def __init__(self, folder: Path, instrument: str) -> None:
        self.notes = Notes()
        self.confirmations = 0  # of alarms, since the start
        self.effort = Effort(f"the disk does not answer for {folder}")
        self._folder, self._instrument = folder, instrument
        self._slate = _slate(folder, instrument)
        self._saved: Notes | None = None
        self._is_loaded = self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._loop, name="latch", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.wait_until_saved(_PARTING_S)
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(1)

    def trip(self, message: str, campaign_uid: str | None) -> None:
        alarm = Alarm(uuid.uuid4().hex, message[:_LONGEST_MESSAGE])
        tripped = {campaign_uid: alarm.message} if campaign_uid else {}
        self._change(lambda notes: replace(notes, alarm=alarm, tripped=notes.tripped | tripped))

    def clear(self, alarm: Alarm) -> None:
        """A later alarm stays."""
        with self._changed:
            if self.notes.alarm == alarm:
                self.confirmations += 1
                self._change(lambda notes: replace(notes, alarm=None))

    def forget_tripped(self) -> None:
        self._change(lambda notes: replace(notes, tripped={}))

    def note_heated(self, pan: int | None, run_uid: str) -> None:
        entry = {str(pan): Heated(run_uid, utc_now().timestamp())}
        self._change(lambda notes: replace(notes, heated=notes.heated | entry))

    def wait_until_loaded(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._is_loaded, timeout_s)

    def wait_until_saved(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._saved == self.notes, timeout_s)

    def _change(self, change: Callable[[Notes], Notes]) -> None:
        with self._changed:
            self.notes = change(self.notes)
            self._changed.notify_all()

    def _loop(self) -> None:
        while not self._closing:
            with self.effort:
                if not self._is_loaded:
                    self._load()
                if self._saved != self.notes or not self._slate.path.exists():
                    self._save(self.notes)
            with self._changed:
                self._changed.wait_for(self._has_work, _RETRY_S if self.effort.error else 1.0)

    def _has_work(self) -> bool:
        return self._closing or (self._saved != self.notes and not self.effort.error)

    def _load(self) -> None:
        old = read_notes(self._folder, self._instrument)
        with self._changed:
            self._is_loaded = True
            self._change(lambda new: replace(old, alarm=new.alarm or old.alarm))

    def _save(self, notes: Notes) -> None:
        try:
            self._slate.write(asdict(notes), durable=True)
        except OSError:
            # Some file systems need free space even to overwrite. An empty latch reads as an alarm.
            if notes.alarm and self._saved and not self._saved.alarm:
                with suppress(OSError):
                    os.truncate(self._slate.path, 0)
            raise
        with self._changed:
            self._saved = notes
            self._changed.notify_all()
