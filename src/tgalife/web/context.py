"""What every route shares: the lab, its store, and the form of an answer."""

import json
import threading
from datetime import datetime
from functools import lru_cache
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Request
from fastapi.responses import JSONResponse

from tgalife.config.lab import Lab
from tgalife.errors import InputError, TgalifeError
from tgalife.service.documents import LabStatus
from tgalife.service.status import status_despite_store
from tgalife.storage.campaigns import get_campaign
from tgalife.storage.envelope import Envelope
from tgalife.storage.jobs import list_results
from tgalife.storage.rows import CampaignRow
from tgalife.storage.store import Store, StoreUnavailable
from tgalife.web.answers import Problem

MAX_ID = 999_999_999
BY = "an operator over HTTP"
_CURVES_KEPT = 256


class Context:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        # By uid too, since a restore may give the id to another run.
        self.envelope = lru_cache(_CURVES_KEPT)(lambda run_id, uid: Envelope(run_id))
        self.heavy = threading.Lock()  # one upload, report or export at a time bounds the memory
        self._store: Store | None = None

    @property
    def store(self) -> Store:
        """Opened at first use, so that the pages can say that it is away."""
        try:
            self._store = self._store or Store(self.lab.store, create=False, lazy=True)
            self._store.open()
        except InputError as error:  # no fault of whoever asks
            raise StoreUnavailable(str(error)) from error
        return self._store

    def status(self) -> tuple[LabStatus, TgalifeError | None]:
        """It answers although the store does not, and then with that error."""
        return status_despite_store(self.lab, lambda: self.store)

    def close(self) -> None:
        if self._store:
            self._store.close()

    def campaign(self, which: int | str) -> CampaignRow:
        try:
            return get_campaign(self.store, which)
        except InputError as error:
            raise HTTPException(404, str(error)) from None

    def result(self, result_id: int) -> dict[str, object]:
        if not (found := list_results(self.store, id=result_id)):
            raise HTTPException(404, f"there is no result {result_id}; /api/results lists them.")
        return found[0]


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Here = Annotated[Context, Depends(_context)]
Id = Annotated[int, Path(ge=1, le=MAX_ID)]


class Json(JSONResponse):
    """As the commands print it."""

    def render(self, content: object) -> bytes:
        return json.dumps(
            content, allow_nan=False, default=datetime.isoformat, separators=(",", ":")
        ).encode()


def problem(status_code: int, sentence: str) -> Json:
    return Json(Problem(detail=sentence), status_code)
