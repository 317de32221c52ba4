"""The stand-in for TRIOS on a loopback port, with the faults of the wire."""

import json
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from tgalife.errors import InputError
from tgalife.simulators.trios import Failure, StandIn

_MAX_REQUEST_BYTES = 1_000_000
_TICK_S = 0.05
_WIRE_FAULTS = ("unplug", "lost_request", "token_expired", "drop", "late", "garble")


class _Server(ThreadingHTTPServer):
    def __init__(self, stand_in: StandIn, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.stand_in = stand_in
        self.random = random.Random(f"{stand_in.config.simulator.seed}/wire")

    def service_actions(self) -> None:
        """Files are written whether or not anybody asks."""
        with self.stand_in.lock:
            self.stand_in.catch_up()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(OSError):  # the client has given up
            super().handle()

    def log_message(self, *_: Any) -> None:
        pass

    def _serve(self) -> None:
        stand_in, draw = self.server.stand_in, self.server.random
        content = self.rfile.read(min(int(self.headers["Content-Length"] or 0), _MAX_REQUEST_BYTES))
        with stand_in.lock:
            stand_in.catch_up()
            faults = {kind for kind in _WIRE_FAULTS if stand_in.suffers(kind, draw)}
            if faults & {"unplug", "lost_request"}:
                self.close_connection = True
                return
            status, reply = self._reply(content, "token_expired" in faults)
            if "garble" in faults:
                status, reply = _garbled(status, reply, draw)
        if "late" in faults:
            time.sleep(1.2 * stand_in.config.timeout_s)
        if "drop" in faults:
            self.close_connection = True
            return
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    do_GET = do_POST = do_DELETE = do_PATCH = _serve

    def _reply(self, content: bytes, is_token_expired: bool) -> tuple[int, bytes]:
        address = urlsplit(self.path)
        try:
            if is_token_expired:
                raise Failure(401, "the token has expired")
            try:
                body = json.loads(content) if content else None
            except ValueError:
                raise Failure(400, "the body is no JSON") from None
            query = dict(parse_qsl(address.query))
            data = self.server.stand_in.answer(self.command, unquote(address.path), query, body)
        except Failure as failure:
            error = {"message": str(failure), "canForce": failure.can_force}
            return failure.status, json.dumps({"success": False, "error": error}).encode()
        return 200, json.dumps({"success": True, "data": data}).encode()


def _garbled(status: int, reply: bytes, draw: random.Random) -> tuple[int, bytes]:
    return draw.choice(
        [
            (status, reply[: draw.randrange(len(reply))]),
            (200, b"<html>Please sign in</html>"),
            (200, b'{"result": "ok"}'),
            (502, b"Bad gateway"),
            (500, b'{"success": false, "error": {"message": "internal error"}}'),
        ]
    )


@contextmanager
def serve_trios(stand_in: StandIn, port: int = 0) -> Iterator[str]:
    """Yields its URL. Port 0 takes a free one."""
    try:
        server = _Server(stand_in, port)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on port {port} ({error}); choose another.") from None
    with server:
        threading.Thread(
            target=server.serve_forever, args=(_TICK_S,), name="simulator", daemon=True
        ).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
