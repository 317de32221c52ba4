"""The log file and the alerts. Both are written from threads of their own, never the caller's."""

import copy
import logging
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from tgalife.errors import InputError
from tgalife.logfile import LogFile
from tgalife.text import redact

log = logging.getLogger("tgalife")

ALERTS = {
    "campaign_completed": "finished",
    "result": "result",
    "campaign_failed": "failed",
    "analysis_failed": "analysis failed",
    "run_interrupted": "run interrupted",
    "service_failed": "service fault",
    "stalled": "stalled",
    "recovered": "working again",
    "spool_damaged": "readings lost",
    "store_restored": "store restored",
    "start_missed": "start missed",
    "file_problem": "problem with an export",
    "overdue": "export overdue",
    "late_export": "late export",
    "waiting": "waiting for the operator",
    "run_sheet": "runs to enter",
    "instrument_error": "error at the instrument",
    "safety_trip": "SAFETY TRIP",
}
_PAUSES_S = (2, 10, 60, 300)
_PARTING_S = 20.0
_RETRY_S = 1.0


class Alerts(logging.Handler):
    def __init__(self, urls: Sequence[str]) -> None:
        super().__init__()
        try:
            import apprise
        except ImportError:
            raise InputError(
                'the lab file has alerts, which need the extra: pip install ".[alerts]"'
            ) from None
        # Its messages quote the URLs, whose tokens no pattern could be sure to find.
        logging.getLogger("apprise").disabled = True
        self._targets: list[Any] = [apprise.Apprise() for _ in urls]
        for number, (target, url) in enumerate(zip(self._targets, urls, strict=True), start=1):
            if not target.add(url):
                raise InputError(f"alerts[{number}] in the lab file is no Apprise URL; correct it.")
        self._senders: list[threading.Thread] = []
        self._unstarted: list[tuple[int, str, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        """A thread for each, so that one that keeps failing does not hold up a safety trip."""
        if title := ALERTS.get(getattr(record, "kind", "")):
            body = record.getMessage()
            self._unstarted += [(index, title, body) for index in range(len(self._targets))]
            self.flush()

    def flush(self) -> None:
        self._senders = [sender for sender in self._senders if sender.is_alive()]
        alerts, self._unstarted = self._unstarted, []
        for alert in alerts:
            sender = threading.Thread(target=self._insist, args=alert, daemon=True)
            try:
                sender.start()
            except RuntimeError:  # the host has no thread to spare, so this one has to do
                if not self.send(*alert):
                    self._unstarted.append(alert)
            else:
                self._senders.append(sender)

    def send(self, index: int, title: str, body: str) -> bool:
        try:
            return bool(
                self._targets[index].notify(redact(body), f"tgalife: {title}", body_format="text")
            )
        except Exception:
            return False

    def _insist(self, index: int, title: str, body: str) -> None:
        for pause_s in _PAUSES_S:
            if self.send(index, title, body):
                return
            log.warning("could not send the alert %r to alerts[%d]", title, index + 1)
            time.sleep(pause_s)

    def wait(self) -> None:
        deadline_s = time.monotonic() + _PARTING_S
        for sender in self._senders:
            sender.join(max(deadline_s - time.monotonic(), 0))


class _Queued(logging.Handler):
    """Hands records to another handler in a thread, which nothing that handler does can end."""

    def __init__(self, handler: logging.Handler) -> None:
        super().__init__(handler.level)
        self._handler = handler
        self._records: queue.SimpleQueue[logging.LogRecord | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = self.format(record)
        except Exception:  # a mistake in the wording must not cost an alert
            text = f"{record.msg} {record.args}"
        record = copy.copy(record)
        record.msg, record.args = redact(text), None
        record.exc_info = record.exc_text = record.stack_info = None
        self._records.put(record)
        self._start()

    def finish(self) -> None:
        self._records.put(None)
        self._start()
        if self._thread:
            self._thread.join(timeout=5)
        else:
            self._drain()

    def _start(self) -> None:
        if self._thread is None:
            with suppress(RuntimeError):  # no thread to spare; the records wait for the next try
                thread = threading.Thread(target=self._drain, name="log", daemon=True)
                thread.start()
                self._thread = thread

    def _drain(self) -> None:
        while True:
            try:
                record = self._records.get(timeout=_RETRY_S)
            except queue.Empty:
                self._pass_on(None)
                continue
            self._pass_on(record)
            if record is None:
                return

    def _pass_on(self, record: logging.LogRecord | None) -> None:
        """Without a record, the handler tries again what it has kept back."""
        with suppress(Exception, SystemExit):  # rich exits when its pipe is closed
            if record is None:
                self._handler.flush()
            else:
                # Not `handle`: Python would wait at exit for the lock of a blocked console.
                self._handler.emit(record)


@contextmanager
def _queued(handler: logging.Handler) -> Iterator[None]:
    entrance = _Queued(handler)
    log.addHandler(entrance)
    try:
        yield
    finally:
        log.removeHandler(entrance)
        entrance.finish()
        handler.close()


@contextmanager
def logging_to(file: Path, alert_urls: Sequence[str], console: logging.Handler) -> Iterator[None]:
    """The file, the console and the alerts each go on, whatever befalls the others."""
    alerts = Alerts(alert_urls) if alert_urls else None
    log_file = LogFile(file)
    log_file.setFormatter(
        logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z")
    )
    console.setLevel(logging.INFO)
    log.setLevel(logging.DEBUG)
    with ExitStack() as stack:
        stack.enter_context(_queued(log_file))
        stack.enter_context(_queued(console))
        if alerts:
            stack.callback(alerts.wait)
            stack.enter_context(_queued(alerts))
        yield
