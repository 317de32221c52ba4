"""TRIOS's REST API, as far as third parties show it. It has met no real TRIOS.

Most bodies are unknown, so each is read in the few shapes that leave no doubt. Any other stops the
caller, with the reply in the message.
"""

import json
import os
import re
import time
from collections.abc import Callable
from typing import Self
from urllib.parse import quote

import httpx
from pydantic import JsonValue

from tgalife.config.trios import TOKEN_VARIABLE, Trios
from tgalife.drivers.errors import InstrumentError
from tgalife.text import decode, printable

_MAX_REPLY_BYTES = 4_000_000
_QUOTED = 400
_GENERAL_KEYS = ("items", "queue", "runs", "entries")
_ABOUT_ERRORS = re.compile("(?i)error|fault|message|code")
_RUNNING = {"queueType": "running"}

Traffic = Callable[[dict[str, JsonValue]], None]


class TriosError(InstrumentError):
    """The request may or may not have been carried out."""

    kind = "reply"


class Unanswered(TriosError):
    kind = "link"


class NotDone(TriosError):
    """It is certain that nothing was carried out."""


class Unreachable(NotDone):
    kind = "link"


class NoAccess(NotDone):
    kind = "token"


class Refused(NotDone):
    kind = "refusal"


class TriosClient:
    """No method sends `force`, and none tries twice."""

    def __init__(self, config: Trios, url: str, record: Traffic = lambda exchange: None) -> None:
        self._config = config
        self._url = url
        self._record = record
        self.instrument = f"/api/v1/instruments/{quote(config.instrument_id, safe='')}"
        # No proxy and no redirect, so that the token goes nowhere else.
        self._http = httpx.Client(timeout=config.timeout_s, trust_env=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def is_running(self) -> bool:
        return self._flag(f"{self.instrument}/queue/status", "isRunning", _RUNNING)

    def is_busy(self) -> bool:
        return self._flag(f"{self.instrument}/status", "instrumentIsBusy")

    def errors(self) -> list[str]:
        route = f"{self.instrument}/errors"
        data = _data(reply := self.ask("GET", route))
        if (listed := _list_in(data, "error")) is not None:
            return [_in_words(error) for error in listed]
        if not (data and isinstance(data, dict)):
            return [_in_words(data)] if data else []
        # Its other keys may change with each reply, as a time does.
        if not (about := {key: data[key] for key in data if _ABOUT_ERRORS.search(key)}):
            raise _unknown("GET", route, reply, "a list of errors")
        return [_in_words(about)] if any(about.values()) else []

    def describe(self, what: str) -> JsonValue:
        """`health`, `info` or `instances`."""
        return _data(self.ask("GET", f"/api/{what}"))

    def instrument_count(self) -> int:
        """The length of the longest list in its reply, and at least 1."""
        try:
            data = self.describe("instances")
        except Refused:
            return 1
        parts = data.values() if isinstance(data, dict) else [data]
        return max([1, *(len(part) for part in parts if isinstance(part, list))])

    def experiments(self, queue: str = "running") -> list[JsonValue]:
        route = f"{self.instrument}/queue/experiments"
        reply = self.ask("GET", route, {"queueType": queue})
        if (listed := _list_in(_data(reply), "experiment")) is None:
            raise _unknown("GET", route, reply, "a list of runs")
        return listed

    def experiment(self, its_id: str) -> JsonValue:
        return _data(self.ask("GET", self._one(its_id)))

    def validate(self, experiment: JsonValue) -> None:
        if (data := _data(self._send("validate", experiment))) is False or _objects(data):
            raise Refused(f"TRIOS finds the request invalid: {quoted(data)}")

    def add(self, experiment: JsonValue) -> None:
        self._send("new", experiment)

    def remove(self, its_id: str) -> None:
        self.ask("DELETE", self._one(its_id))

    def start(self) -> None:
        self.ask("POST", "/api/control/start", {"waitForReady": "false"})

    def stop(self) -> None:
        self.ask("POST", "/api/control/stop")

    def ask(
        self, method: str, route: str, query: dict[str, str] | None = None, body: JsonValue = None
    ) -> JsonValue:
        """The whole reply, if it tells of no failure."""
        exchange: dict[str, JsonValue] = {"method": method, "route": route}
        exchange |= {"query": {**(query or {})}, "body": body}
        try:
            status, text = self._exchange(method, route, query, body)
        except TriosError as error:
            self._record(exchange | {"error": str(error)})
            raise
        self._record(exchange | {"status": status, "reply": text})
        return self._judged(method, route, status, text)

    def _exchange(
        self, method: str, route: str, query: dict[str, str] | None, body: JsonValue
    ) -> tuple[int, str]:
        token, content = self._token(), b""
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        end_s = time.monotonic() + self._config.timeout_s
        try:
            with self._http.stream(
                method, self._url + route, params=query, json=body, headers=headers
            ) as response:
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > _MAX_REPLY_BYTES or time.monotonic() > end_s:
                        raise TriosError(f"TRIOS's reply to {method} {route} does not end")
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL) as error:
            raise Unreachable(
                f"TRIOS cannot be reached at {self._url} ({error}). Check that it runs with its "
                "API switched on, and the url"
            ) from None
        except httpx.HTTPError as error:
            raise Unanswered(
                f"TRIOS gave no reply to {method} {route} ({type(error).__name__}). Look at its "
                "screen, and check the network"
            ) from None
        return response.status_code, _without(token, decode(content))

    def _judged(self, method: str, route: str, status: int, text: str) -> JsonValue:
        try:
            reply: JsonValue = json.loads(text) if text.strip() else None
        except (ValueError, RecursionError):
            reply = text
        fields = reply if isinstance(reply, dict) else {}
        if status in (401, 403):
            raise NoAccess(
                f"TRIOS denies access (HTTP {status}: {_in_words(fields.get('error', reply))}). "
                f"{self._token_remedy()}"
            )
        if 200 <= status < 300:
            # The routes that only describe the server are not known to have `success`.
            describes = method == "GET" and not route.startswith(self.instrument)
            is_plain = "success" not in fields and (describes or status == 204)
            if fields.get("success") is True or is_plain:
                return reply
        if isinstance(error := fields.get("error"), dict):
            if status < 500:
                raise Refused(f"TRIOS refuses {method} {route}: {_in_words(error)}")
            raise TriosError(
                f"TRIOS fails at {method} {route} (HTTP {status}): {_in_words(error)}. Look at its "
                "screen"
            )
        if status in (404, 405):
            raise Refused(
                f"TRIOS does not know {method} {route} (HTTP {status}: {quoted(reply)}). Check "
                "url and instrument_id"
            )
        raise _unknown(method, route, reply, f"a success or an error (HTTP {status})")

    def _token(self) -> str:
        """Read for each request, so that a renewed one is used at once."""
        token = os.environ.get(TOKEN_VARIABLE, "")
        if path := self._config.token_file:
            try:
                token = decode(path.read_bytes())
            except OSError as error:
                raise NoAccess(f"token_file {path}: {error.strerror}. Check its path") from None
        token = token.strip().strip("\"'").removeprefix("Bearer ")
        if not re.fullmatch(r"[\w.~+/=-]{0,16000}", token, re.ASCII):
            raise NoAccess(f"the token holds more than a token's signs. {self._token_remedy()}")
        return token

    def _token_remedy(self) -> str:
        if path := self._config.token_file:
            return f"Put a valid token, and nothing else, in {path}"
        return f"Set {TOKEN_VARIABLE} to a valid token and restart, or use token_file"

    def _flag(self, route: str, key: str, query: dict[str, str] | None = None) -> bool:
        reply = self.ask("GET", route, query)
        for place in (_data(reply), reply):
            if isinstance(place, dict) and isinstance(flag := place.get(key), bool):
                return flag
        raise _unknown("GET", route, reply, key)

    def _send(self, action: str, experiment: JsonValue) -> JsonValue:
        route = f"{self.instrument}/queue/experiments/{action}"
        return self.ask("POST", route, _RUNNING, {"newExperiments": [experiment]})

    def _one(self, its_id: str) -> str:
        return f"{self.instrument}/queue/experiments/{quote(its_id, safe='')}"


def id_of(entry: JsonValue) -> str | None:
    for key in ("id", "experimentId"):
        if isinstance(entry, dict) and type(entry.get(key)) in (str, int):
            return str(entry[key])
    return None


def quoted(value: JsonValue) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return printable(text[:_QUOTED]) + ("…" if text[_QUOTED:] else "")


def _without(token: str, text: str) -> str:
    """Also where JSON has escaped its signs."""
    if not token:
        return text
    signs = (rf"(?:\\?{re.escape(sign)}|(?i:\\u{ord(sign):04x}))" for sign in token)
    return re.sub("".join(signs), "***", text)


def _data(reply: JsonValue) -> JsonValue:
    return reply.get("data") if isinstance(reply, dict) and "success" in reply else reply


def _list_in(data: JsonValue, word: str) -> list[JsonValue] | None:
    """The list that it is, or the only one in it whose key has that word or a general one."""
    if not isinstance(data, dict):
        return data if isinstance(data, list) else None
    lists = {key.lower(): value for key, value in data.items() if isinstance(value, list)}
    found = [value for key, value in lists.items() if word in key or key in _GENERAL_KEYS]
    return found[0] if len(found) == 1 else None


def _objects(data: JsonValue) -> bool:
    """Whether anything in it, however deep, says that it is not valid, or lists errors."""
    if isinstance(data, list):
        return any(map(_objects, data))
    if not isinstance(data, dict):
        return False
    return any(
        (value is False and key.lower() in ("valid", "isvalid", "success"))
        or (bool(value) and "error" in key.lower())
        or _objects(value)
        for key, value in data.items()
    )


def _in_words(error: JsonValue) -> str:
    message = error.get("message") if isinstance(error, dict) else None
    return quoted(message or error).rstrip(".")


def _unknown(method: str, route: str, reply: JsonValue, wanted: str) -> TriosError:
    return TriosError(
        f"TRIOS's reply to {method} {route} is not understood, as it lacks {wanted}: "
        f"{quoted(reply)}. If this lasts, use export-folder, and record the traffic with "
        "`tgalife commission`"
    )
