"""What a request must pass before any route sees it: host, origin, token and size."""

import hmac
import socket
from pathlib import Path
from urllib.parse import parse_qs

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tgalife.config.loading import MAX_FILE_BYTES
from tgalife.config.web import Web, is_loopback
from tgalife.web.context import problem

UPLOAD_PATH = "/api/imports"
_SIGN_IN_BYTES = 10_000
_SIGNED_IN_S = 30 * 24 * 3600
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, web: Web) -> None:
        self._app, self._web = app, web
        self._token = (web.token or "").encode()
        # Browsers send a cookie to every port of a host, so it must not be the token itself.
        self._pass = hmac.new(self._token, b"signed in", "sha256").hexdigest()
        own = [] if is_loopback(web.host) else [name := socket.gethostname(), f"{name}.local"]
        self._names = {name.lower() for name in (web.host, *own, *web.allowed_hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request, answer = Request(scope), self._app
        try:
            self._check_host(request)
            _check_origin(request)
            if self._token and not self._is_signed_in(request):
                answer = await self._sign_in(Request(scope, receive))
            elif scope["path"] == UPLOAD_PATH:
                remedy = "send fewer files at a time, or raise web.max_upload_mb"
                receive = _limited(request, receive, int(self._web.max_upload_mb * 1e6), remedy)
            else:
                receive = _limited(request, receive, MAX_FILE_BYTES, "check what you are sending")
        except HTTPException as refusal:
            answer = problem(refusal.status_code, refusal.detail)
        return await answer(scope, receive, send_with_headers)

    def _check_host(self, request: Request) -> None:
        """Or a web site could point its own name at this address, and be our origin."""
        host = request.headers.get("host", "").lower()
        name, _, port = host.rpartition(":")
        name = (name if port.isdecimal() else host).strip("[]")
        reached = (request.scope.get("server") or (None,))[0]
        if not (is_loopback(name) or name in self._names or name == reached):
            raise HTTPException(
                403, "this server does not go by that name; add it to web.allowed_hosts."
            )

    def _is_signed_in(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return hmac.compare_digest(given.strip().encode("latin-1"), self._token)
        cookie = request.cookies.get(_cookie_name(request), "")
        return hmac.compare_digest(cookie.encode(), self._pass.encode())

    async def _sign_in(self, request: Request) -> Response:
        challenge = {"WWW-Authenticate": "Bearer"}
        if request.scope["path"] != "/":
            refusal = problem(401, "this needs the token; send `Authorization: Bearer TOKEN`.")
            refusal.headers.update(challenge)
            return refusal
        if tried := request.method == "POST":
            receive = _limited(request, request.receive, _SIGN_IN_BYTES, "send the token alone")
            form = parse_qs((await Request(request.scope, receive).body()).decode("latin-1"))
            if hmac.compare_digest(form.get("token", [""])[0].strip().encode(), self._token):
                response = RedirectResponse("/", 303)
                response.set_cookie(_cookie_name(request), self._pass, _SIGNED_IN_S, httponly=True)
                return response
        page = Path(__file__).with_name("sign-in.html").read_text(encoding="utf-8")
        policy = _HEADERS["Content-Security-Policy"].replace(
            "style-src 'self'", "style-src 'unsafe-inline'"
        )
        return HTMLResponse(
            page.replace(" hidden>", ">") if tried else page,
            401,
            challenge | {"Content-Security-Policy": policy},
        )


def _cookie_name(request: Request) -> str:
    return f"tgalife-{request.url.port or ''}"


def _check_origin(request: Request) -> None:
    """Scripts send neither header. A link from elsewhere may open the page, which holds no data."""
    headers = request.headers
    own = [f"{scheme}://{headers['host']}".lower() for scheme in ("http", "https")]
    is_link = (request.method, request.scope["path"]) == ("GET", "/")
    if headers.get("origin", own[0]).lower() not in own or not (
        is_link or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    ):
        raise HTTPException(403, "requests from other sites are refused; open the dashboard.")


def _limited(request: Request, receive: Receive, limit_bytes: int, remedy: str) -> Receive:
    """Counts as the body arrives, since a client need not state its length."""
    refusal = HTTPException(413, f"this is over the limit of {limit_bytes / 1e6:g} MB; {remedy}.")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise refusal
    count = 0

    async def counted() -> Message:
        nonlocal count
        message = await receive()
        count += len(message.get("body", b""))
        if count > limit_bytes:
            raise refusal
        return message

    return counted
