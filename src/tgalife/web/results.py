"""Routes: results, their reports, and downloads."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from tgalife.analysis.results.documents import to_document
from tgalife.analysis.results.reading import read_stored, readable
from tgalife.analysis.results.stored import StoredResult, UnreadableResult
from tgalife.reports import render
from tgalife.reports.export import export
from tgalife.reports.files import report_name
from tgalife.service.stored import result_curves, stored_results
from tgalife.storage.jobs import run_label
from tgalife.web.context import MAX_ID, Context, Here, Id, Json
from tgalife.web.summary import (
    EnduranceLines,
    Headline,
    Summary,
    endurance_lines,
    headline,
    summary,
)

log = logging.getLogger(__name__)
router = APIRouter(prefix="/api", tags=["results"])

_SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_LINES = 8
_BLOCK_BYTES = 1 << 20

Number = Annotated[int, Field(ge=1, le=MAX_ID)]


@dataclass(frozen=True, kw_only=True)
class ResultDocument(StoredResult):
    """A whole result. A key with a default may be absent from one that an earlier version stored."""

    schema: int
    basis: Literal["mass", "step"]
    level_percent: float
    life_h: float
    verdict: str = Field(description="consistent, caution or unreliable.")


def _file(*media_types: str) -> dict[int | str, dict[str, object]]:
    """The schema of a response that is no JSON."""
    schema = {"schema": {"type": "string", "format": "binary"}}
    return {200: {"content": dict.fromkeys(media_types, schema)}}


@router.get("/results", response_model=list[ResultDocument | UnreadableResult])
def get_results(here: Here, campaign: str | None = None) -> Json:
    """Whole results, oldest first, as `tgalife results --json`."""
    number = here.campaign(campaign)["id"] if campaign else None
    return Json([result.to_dict() for result in stored_results(here.store, campaign_id=number)])


@router.get("/results/latest", response_model=list[Headline])
def get_latest(here: Here, limit: Number = 50, campaign_id: Number | None = None) -> Json:
    """Headlines, newest first, with their numbers rounded for people. An unreadable result has none."""
    headlines = []
    for result in reversed(stored_results(here.store, limit, campaign_id=campaign_id)):
        if isinstance(result, StoredResult):
            headlines.append(headline(result))
        else:
            _warn_once(result.unreadable)
    return Json(to_document(headlines))


@router.get("/results/{result_id}", response_model=ResultDocument | UnreadableResult)
def get_result(here: Here, result_id: Id) -> Json:
    """One whole result."""
    return Json(_stored(here, result_id).to_dict())


@router.get("/results/{result_id}/summary", response_model=Summary)
def get_summary(here: Here, result_id: Id) -> Json:
    """A headline with lives, findings, settings and the runs that were left out."""
    return Json(to_document(summary(readable(_stored(here, result_id)))))


@router.get(
    "/results/{result_id}/report",
    response_class=Response,
    responses=_file("text/html", "application/pdf"),
)
def get_report(here: Here, result_id: Id, format: Literal["html", "pdf"] = "html") -> Response:
    """The report, as one file."""
    result = readable(_stored(here, result_id))
    with here.heavy:
        content = render(result, result_curves(here.store, result), format)
    name = f"{report_name(result).removesuffix('.html')}.{format}"
    if format == "pdf":
        return Response(content, media_type="application/pdf", headers=_named(name))
    headers = _named(name, "inline") | {"Content-Security-Policy": _SANDBOX}
    return Response(content, media_type="text/html", headers=headers)


@router.get("/endurance", response_model=EnduranceLines)
def get_endurance(
    here: Here, result: Annotated[list[Number], Query(min_length=1, max_length=_MOST_LINES)]
) -> Json:
    """The endurance lines of several results, as lives at shared temperatures."""
    results = [readable(_stored(here, number)) for number in result]
    return Json(to_document(endurance_lines(results)))


@router.get(
    "/campaigns/{campaign_id}/export",
    response_class=Response,
    responses=_file("application/octet-stream"),
)
def get_export(
    here: Here, campaign_id: Id, format: Literal["csv", "xlsx", "json"] = "xlsx"
) -> Response:
    """Readings, runs and results, as `tgalife export`. CSV comes zipped, with the original files."""
    campaign = here.campaign(campaign_id)
    folder = tempfile.TemporaryDirectory(prefix="tgalife-")  # also removed if nobody reads it all
    path = Path(folder.name, f"campaign-{campaign_id}.{format}")
    with here.heavy:
        export(here.store, campaign, path, format, originals=format == "csv")
        if format == "csv":
            path = Path(shutil.make_archive(str(path.with_suffix("")), "zip", path))

    def blocks() -> Iterator[bytes]:
        with folder, path.open("rb") as file:
            yield from iter(lambda: file.read(_BLOCK_BYTES), b"")

    return StreamingResponse(blocks(), 200, _named(path.name), "application/octet-stream")


def _stored(here: Context, result_id: int) -> StoredResult | UnreadableResult:
    return read_stored(here.result(result_id), partial(run_label, here.store))


@cache
def _warn_once(message: str) -> None:
    """The pages ask every few seconds."""
    log.warning("%s", message)


def _named(name: str, how: str = "attachment") -> dict[str, str]:
    return {"Content-Disposition": f"{how}; filename*=utf-8''{quote(name)}"}
