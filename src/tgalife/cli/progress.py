"""Watching a campaign from the terminal. The runner has its own thread and never prints."""

import logging
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from logging.handlers import QueueHandler

from rich.live import Live as LiveDisplay

from tgalife.acquisition.control import Control, Live
from tgalife.cli.output import err, hours_and_minutes

_REFRESH_S = 0.1


def describe(live: Live) -> str:
    if live.run is None:
        return "Connecting" if live.campaign else ""
    values = [
        form.format(value)
        for form, value in (
            ("{:.1f} °C", live.temperature_c),
            ("{:.3f} mg", live.mass_mg),
            ("{:.1f} % lost", live.loss_percent),
            ("about {} left", live.time_left_s and hours_and_minutes(live.time_left_s)),
        )
        if value is not None
    ]
    heading = f"Run {live.run_number} of {live.run_count} ({live.run}): {live.activity or ''}"
    return f"{heading}\n{', '.join(values)}"


@contextmanager
def on_stop_signal(action: Callable[[str], object]) -> Iterator[None]:
    """Ctrl-C and its kin only ask, so that a second one cannot interrupt the safing."""
    causes = {
        "SIGINT": "Ctrl-C",
        "SIGBREAK": "Ctrl-Break",
        "SIGTERM": "SIGTERM",
        "SIGHUP": "SIGHUP",
    }
    numbers = {
        getattr(signal, name): cause for name, cause in causes.items() if hasattr(signal, name)
    }
    before = {
        number: signal.signal(number, lambda number, _: action(f"stopped by {numbers[number]}"))
        for number in numbers
        if numbers[number] != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN  # nohup
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def attend(control: Control, work: Callable[[], object]) -> None:
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    logger, handler = logging.getLogger("tgalife"), QueueHandler(records)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    if sys.stdin and sys.stdin.isatty():
        threading.Thread(target=_confirm_on_enter, args=(control,), daemon=True).start()
    try:
        with (
            on_stop_signal(lambda reason: setattr(control, "abort_reason", reason)),
            ThreadPoolExecutor(1, "runner") as pool,
            LiveDisplay(console=err, auto_refresh=False, transient=True) as display,
        ):
            running = pool.submit(work)
            while not (wait([running], _REFRESH_S).done and records.empty()):
                while not records.empty():
                    err.print(records.get().getMessage(), soft_wrap=True)
                display.update(_status(control), refresh=err.is_terminal)
            running.result()
    finally:
        logger.removeHandler(handler)


def _status(control: Control) -> str:
    if control.abort_reason:
        return "Making the instrument safe"
    waiting = control.live.state == "waiting"
    return describe(control.live) + "\nPress Enter to confirm." * waiting


def _confirm_on_enter(control: Control) -> None:
    for _ in sys.stdin:
        if control.live.state == "waiting":  # a stray Enter must not vouch for the next sample
            control.confirmed.set()
