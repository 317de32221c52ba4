"""Watching from the terminal. Runners have their own threads and never print."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from datetime import datetime
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import quote

from rich.live import Live as LiveDisplay

from tgalife.cli.output import err, hours_and_minutes
from tgalife.errors import TgalifeError
from tgalife.logs import logging_to
from tgalife.rounding import plus_minus
from tgalife.service.signals import on_stop_signal

if TYPE_CHECKING:
    from tgalife.acquisition.control import Control
    from tgalife.config.lab import Lab
    from tgalife.service.lane import Lane
    from tgalife.storage.contents import Readout

T = TypeVar("T")

_REFRESH_S = 0.1


class _Console(logging.Handler):
    def __init__(self, unattended: bool) -> None:
        super().__init__()
        self._unattended = unattended

    def emit(self, record: logging.LogRecord) -> None:
        line = record.getMessage().split("\nTraceback")[0]
        if self._unattended:
            line = f"{datetime.fromtimestamp(record.created):%H:%M:%S} {line}"  # noqa: DTZ006
        elif getattr(record, "kind", "") in ("result", "analysis_failed", "submitted"):
            return  # the command shows these itself
        try:
            err.print(line, soft_wrap=True)
        except OSError:  # the terminal has gone; the log file has the line
            return


def logging_as(lab: "Lab", role: str, unattended: bool = False) -> AbstractContextManager[None]:
    file = lab.state_folder / "logs" / f"{quote(role, safe='')}.log"
    return logging_to(file, lab.alerts, _Console(unattended))


def describe(live: "Readout") -> list[str]:
    energy = live["energy_kj_per_mol"]
    values = [
        form.format(value)
        for form, value in (
            ("{:.1f} °C", live["temperature_c"]),
            ("{:.3f} mg", live["mass_mg"]),
            ("{:.1f} % lost", live["loss_percent"]),
            (
                "E so far {} kJ/mol",
                energy and plus_minus(energy["value"], energy["high"]),
            ),
            ("about {} left", live["time_left_s"] and hours_and_minutes(live["time_left_s"])),
        )
        if value is not None
    ]
    of = f" of {live['run_count']}" if live["run_count"] else ""
    heading = f"Run {live['run_number']}{of} ({live['run']}): {live['activity'] or ''}"
    return list(filter(None, [heading if live["run"] else live["activity"], ", ".join(values)]))


def attend(lane: "Lane", lab: "Lab", work: Callable[[], T]) -> T:
    control = lane.control

    def stop(reason: str) -> None:
        control.stop_reason = reason

    if sys.stdin and sys.stdin.isatty() and not control.live.unsafe:
        threading.Thread(target=_confirm_on_enter, args=(lane, lab), daemon=True).start()
    with on_stop_signal(stop), ThreadPoolExecutor(1, "runner") as pool:
        running = pool.submit(work)
        with LiveDisplay(console=err, auto_refresh=False, transient=True) as display:
            while not wait([running], _REFRESH_S).done:
                display.update(_status(control), refresh=err.is_terminal)
        return running.result()


def _status(control: "Control") -> str:
    live = control.live
    if control.stop_reason:
        return "Making the instrument safe"
    if live.unsafe:
        return "THE HEATER MAY STILL BE ON. Trying to reach it, until Ctrl-C."
    if live.campaign is None:
        return (
            "Waiting for the store" if control.recorder.store_trouble else "Waiting for the start"
        )
    return "\n".join(
        describe(live.readout()) + ["Press Enter to confirm."] * (live.state == "waiting")
    )


def _enters() -> Iterator[object]:
    if sys.platform == "win32":  # there, a thread that waits on stdin can hang one that loads numpy
        import msvcrt

        while True:
            if not msvcrt.kbhit():
                time.sleep(_REFRESH_S)
            elif msvcrt.getwch() == "\r":
                yield None
    else:
        yield from sys.stdin


def _confirm_on_enter(lane: "Lane", lab: "Lab") -> None:
    from tgalife.service.requests import confirm

    control = lane.control
    for _ in _enters():
        if control.live.state == "waiting":  # a stray Enter vouches for no later sample
            try:
                confirm(lane.access.store, lab, control.instrument)
            except TgalifeError as error:
                err.print(f"Not confirmed: {error}")
