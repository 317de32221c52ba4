"""The application: its routes and pages, and how errors become status codes."""

import logging
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from tgalife.config.lab import Lab
from tgalife.config.web import Web
from tgalife.errors import InputError, TgalifeError
from tgalife.storage.store import StoreUnavailable
from tgalife.text import redact
from tgalife.version import VERSION
from tgalife.web import analyses, campaigns, instruments, monitoring, results
from tgalife.web.context import Context, Json, problem
from tgalife.web.guard import Guard

log = logging.getLogger(__name__)

_STATIC = Path(__file__).with_name("static")
# Not by `model`, which would take the media type of a route that sends a file.
_ANY_ERROR = {
    "description": "An error",
    "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}},
}


def create_app(lab: Lab, web: Web) -> FastAPI:
    context = Context(lab)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        context.close()

    app = FastAPI(
        title="tgalife",
        version=VERSION,
        description="If the lab has a token, send it as `Authorization: Bearer TOKEN`. "
        'An error is {"detail": "a sentence"}.',
        docs_url=None,  # both load their scripts from the internet
        redoc_url=None,
        lifespan=lifespan,
        responses={"default": _ANY_ERROR},
    )
    app.state.context = context
    for module in (instruments, campaigns, analyses, results, monitoring):
        app.include_router(module.router)
    # The Windows registry may call scripts plain text, which browsers then refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.get("/", include_in_schema=False)(lambda: FileResponse(_STATIC / "index.html"))
    for kind in (TgalifeError, RequestValidationError, Exception):
        app.add_exception_handler(kind, _explain)
    app.add_middleware(Guard, web=web)
    return app


async def _explain(request: Request, error: Exception) -> Json:
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        return problem(400, f"{'; '.join(faults)}. /openapi.json describes the request.")
    if isinstance(error, StoreUnavailable):
        return problem(503, redact(str(error)))
    if isinstance(error, TgalifeError):
        return problem(400 if isinstance(error, InputError) else 500, redact(str(error)))
    log.error("the dashboard failed on %r", request.scope["path"], exc_info=error)
    return problem(500, f"unexpected {type(error).__name__}; the dashboard's log has the details.")
