"""Finding a port, and serving on it until told to stop."""

import logging
import socket
import threading
from contextlib import suppress

import uvicorn

from tgalife.config.lab import Lab
from tgalife.config.web import DEFAULT_PORT, Web
from tgalife.web.app import create_app

log = logging.getLogger(__name__)

_RETRY_S = 2.0
_PARTING_S = 2


def serve_web(lab: Lab, web: Web, stop: threading.Event) -> None:
    if listener := _wait_for_port(web, stop):
        with listener:
            log.info("Dashboard: %s", _url(web.host, listener.getsockname()[1]))
            serve_on(listener, lab, web, stop)


def serve_on(listener: socket.socket, lab: Lab, web: Web, stop: threading.Event) -> None:
    # asyncio leaves this off for a socket that it did not make, and each answer then waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        create_app(lab, web),
        log_config=None,
        log_level="critical",  # the application logs its own failures
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=_PARTING_S,
    )
    server = uvicorn.Server(config)
    # In a thread, where uvicorn leaves the signals to us.
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    while thread.is_alive() and not stop.wait(0.2):
        pass
    server.should_exit = True
    thread.join(2 * _PARTING_S)


def _wait_for_port(web: Web, stop: threading.Event) -> socket.socket | None:
    reported = False
    while not stop.is_set():
        try:
            return _listen(web)
        except OSError as error:
            if not reported:
                log.warning(
                    "no dashboard yet: %s. The instruments are served, and it keeps trying; "
                    "or choose another --port or --host.",
                    error.strerror,
                )
            reported = True
            stop.wait(_RETRY_S)
    return None


def _listen(web: Web) -> socket.socket:
    family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
    if web.port is not None:
        return socket.create_server((web.host, web.port), family=family)
    with suppress(OSError):
        return socket.create_server((web.host, DEFAULT_PORT), family=family)
    listener = socket.create_server((web.host, 0), family=family)
    log.warning("port %d is in use, so the dashboard takes a free one", DEFAULT_PORT)
    return listener


def _url(host: str, port: int) -> str:
    name = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{name}]:{port}/" if ":" in name else f"http://{name}:{port}/"
