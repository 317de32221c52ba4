"""The laboratory at a glance: from the store, and from the local disk where that knows better."""

import shutil
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from tgalife.acquisition.control import Live
from tgalife.acquisition.safety.latch import Alarm, read_notes
from tgalife.clock import utc_now
from tgalife.config.lab import Lab
from tgalife.errands import Errand, explain
from tgalife.errors import TgalifeError
from tgalife.service.bulletins import Bulletin, read_bulletins
from tgalife.service.documents import InstrumentStatus, LabStatus, QueueEntry
from tgalife.service.stalls import STORE, Stall, distinct, stranded
from tgalife.storage import queue
from tgalife.storage.campaigns import get_campaign, recent_events
from tgalife.storage.contents import Heartbeat
from tgalife.storage.instruments import STALE_S, list_instruments
from tgalife.storage.rows import CampaignRow, EventRow, InstrumentRow, RunWithoutPlan
from tgalife.storage.store import Store, StoreUnavailable

NO_OWNER = ("offline", "unattended")
ASKING_S = 2.0  # for a store that its service already complains of
_LONGEST_ASKING_S = 60.0
_FULL_BYTES = 1_000_000
_PROBLEMS = (
    "start_missed",
    "analysis_failed",
    "campaign_failed",
    "safety_trip",
    "heater_found_on",
    "run_interrupted",
    "file_problem",
    "overdue",
    "instrument_error",
    "stalled",
    "spool_damaged",
    "store_restored",
)


@dataclass
class _Stored:
    instruments: dict[str, InstrumentRow] = field(default_factory=dict)
    campaigns: list[CampaignRow] = field(default_factory=list)
    runs: list[RunWithoutPlan] = field(default_factory=list)
    problems: list[EventRow] = field(default_factory=list)


class _Sign(NamedTuple):
    """The latest that an instrument's owner has said of it."""

    host: str | None = None
    at: datetime | None = None
    live: Heartbeat | None = None


def status(lab: Lab, store: Store | None) -> LabStatus:
    """`store` is None where there is none, or it does not answer."""
    stored, bulletins, alarms = _read(store), read_bulletins(lab), latched_alarms(lab)
    stalls = [stall for bulletin in bulletins for stall in bulletin.stalls]
    instruments = []
    for name in sorted({*lab.instruments, *stored.instruments}):
        row = stored.instruments.get(name)
        in_store = _Sign(row["host"], row["heartbeat_at"], row["live"]) if row else _Sign()
        sign = _latest_sign(name, in_store, bulletins)
        instruments.append(_instrument(name, sign, _alarm(row, alarms.get(name))))
        if instruments[-1]["state"] not in NO_OWNER and sign is in_store and sign.live:
            stalls += [Stall(*stall) for stall in sign.live.get("stalls", ())]
    stalls += _full_disk(lab)
    stalls += stranded(lab, stored.campaigns, stored.instruments)
    return {
        "instruments": instruments,
        "queue": [_entry(row, stored.runs) for row in stored.campaigns],
        "problems": stored.problems,
        "stalls": [stall.entry() for stall in distinct(stalls)],
    }


def status_despite_store(
    lab: Lab, open_store: Callable[[], Store | None]
) -> tuple[LabStatus, TgalifeError | None]:
    """If the store fails or hangs: what is known without it, and its error."""
    asking, began_s = Errand(lambda: status(lab, open_store())), time.monotonic()
    error: TgalifeError | None = None
    while not (error or asking.wait(ASKING_S)):
        stalls = (stall for bulletin in read_bulletins(lab) for stall in bulletin.stalls)
        if any(s.kind == STORE for s in stalls) or time.monotonic() - began_s > _LONGEST_ASKING_S:
            error = StoreUnavailable("the store does not answer")
    if not error and isinstance(asking.error, TgalifeError):
        error = asking.error
    if not error:
        return asking.outcome(), None
    document = status(lab, None)
    if not any(stall["kind"] == STORE for stall in document["stalls"]):
        document["stalls"].append(Stall(STORE, None, explain(error)).entry())
    return document, error


def health_problems(lab: Lab, document: LabStatus) -> list[str]:
    """All in a status that needs a person."""
    problems = []
    for row in (row for row in document["instruments"] if row["name"] in lab.instruments):
        if row["state"] in (*NO_OWNER, "unreachable"):
            problems.append(f"{row['name']} is {row['state']}")
        if row["alarm"]:
            problems.append(f"{row['name']} has an alarm: {row['alarm']}")
    return problems + [str(Stall(**stall)) for stall in document["stalls"]]


def latched_alarms(lab: Lab) -> dict[str, Alarm]:
    alarms = {}
    for name in lab.driven_names():
        with suppress(OSError):  # its owner reports that
            if alarm := read_notes(lab.state_folder, name).alarm:
                alarms[name] = alarm
    return alarms


def _full_disk(lab: Lab) -> list[Stall]:
    """Asked here, since a service that first starts on a full disk cannot say so."""
    with suppress(OSError):
        folder = next(
            path for path in (lab.state_folder, *lab.state_folder.parents) if path.exists()
        )
        if shutil.disk_usage(folder).free < _FULL_BYTES:
            return [
                Stall("disk", None, f"the disk that holds {lab.state_folder} is full; make room")
            ]
    return []


def _read(store: Store | None) -> _Stored:
    if store is None:
        return _Stored()
    with store.read() as connection:
        known = list_instruments(connection)
        campaigns = queue.open_campaigns(connection)
        runs = queue.open_runs(connection, [row["id"] for row in campaigns])
    return _Stored(known, campaigns, runs, recent_events(store, _PROBLEMS))


def _latest_sign(name: str, sign: _Sign, bulletins: list[Bulletin]) -> _Sign:
    """Its owner's bulletin takes the place of an older heartbeat."""
    for bulletin in bulletins:
        if name in bulletin.live and (sign.at is None or bulletin.at > sign.at):
            sign = _Sign(socket.gethostname(), bulletin.at, bulletin.live[name])
    return sign


def queue_entry(store: Store, campaign_id: int) -> QueueEntry:
    with store.read() as connection:
        runs = queue.open_runs(connection, [campaign_id])
    return _entry(get_campaign(store, campaign_id), runs)


def _entry(campaign: CampaignRow, open_runs: list[RunWithoutPlan]) -> QueueEntry:
    left = [run for run in open_runs if run["campaign_id"] == campaign["id"]]
    return {
        "id": campaign["id"],
        "name": campaign["name"],
        "instrument": campaign["instrument"],
        "state": campaign["state"],
        "start_at": campaign["start_at"],
        "first_pan": campaign["first_pan"],
        "last_pan": campaign["last_pan"],
        "runs_left": len(left),
        "needs_confirm": bool(left) and not left[0]["loaded"] and left[0]["state"] != "running",
    }


def _alarm(row: InstrumentRow | None, latched: Alarm | None) -> str | None:
    if latched and (
        row is None or latched.uid != row["alarm_uid"]
    ):  # the store has not heard of it
        return latched.message
    return row["alarm"] if row else None


def _instrument(name: str, sign: _Sign, alarm: str | None) -> InstrumentStatus:
    """An owner that vanished without a word leaves an instrument in a state that nobody knows."""
    age_s = (utc_now() - sign.at).total_seconds() if sign.host and sign.at else None
    live = Live.from_heartbeat(sign.live)
    if age_s is None:
        live = Live(state="offline")
    elif age_s > STALE_S:
        live.state = "unattended"
    return {
        "name": name,
        **live.readout(),
        "alarm": live.unsafe or alarm,
        "host": sign.host,
        "heartbeat_age_s": age_s,
    }
