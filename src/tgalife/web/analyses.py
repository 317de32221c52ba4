"""Routes that give the worker something to do: uploaded files, and a campaign once more."""

from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from tgalife.acquisition.vendor.intake import Export
from tgalife.config.campaign import Analysis
from tgalife.config.loading import validate
from tgalife.errors import InputError, refuse
from tgalife.formats.options import ReadOptions
from tgalife.formats.reader import read_bytes
from tgalife.service.decisions import ask_again
from tgalife.service.importing import import_files
from tgalife.storage.campaigns import Row
from tgalife.storage.queue import add_event
from tgalife.storage.store import Store
from tgalife.text import printable
from tgalife.web.context import BY, Here, Id, Json
from tgalife.web.guard import UPLOAD_PATH

router = APIRouter(tags=["analysis"])


class Again(Analysis):
    """What is not given stays as the campaign has it."""

    without: tuple[int | str, ...] = Field(default=(), description="Runs, by id, label or file.")


class Upload(BaseModel):
    """Exports of one material. The rest is as for `tgalife import` and `tgalife analyze`."""

    model_config = ConfigDict(extra="forbid")

    files: list[UploadFile]
    campaign: str | None = None
    level_percent: float | None = None
    from_c: float | None = None
    to_c: float | None = None
    service_temperatures_c: list[float] = []
    life_h: float | None = None
    basis: str | None = None
    time_unit: str | None = None
    temperature_unit: str | None = None
    mass_unit: str | None = None
    time_column: str | None = None
    temperature_column: str | None = None
    mass_column: str | None = None
    sheet: str | None = None
    segment: int | None = None
    rates_k_per_min: list[float] = Field([], description="One for each file without times.")
    sample_masses_mg: list[float] = Field([], description="One for each file with mass in %.")

    def given(self, *names: str) -> Row:
        values = {name: getattr(self, name, None) for name in names}
        return {name: value for name, value in values.items() if value not in (None, "", [])}


@router.post("/api/campaigns/{campaign_id}/reanalyze", status_code=202)
def reanalyze(here: Here, campaign_id: Id, again: Again | None = None) -> Json:
    """Queue another analysis. The campaign's `jobs` show how it goes; earlier results stay."""
    again = again or Again()
    changes = again.model_dump(mode="json", exclude_unset=True, exclude={"without"})
    without = [str(run) for run in again.without]
    return Json(_ask(here.store, here.campaign(campaign_id), changes, without), 202)


@router.post(UPLOAD_PATH, status_code=202)
def upload(here: Here, form: Annotated[Upload, Form(media_type="multipart/form-data")]) -> Json:
    """Store exported files and queue their analysis. If one cannot be read, none is stored."""
    changes = form.given(*Analysis.model_fields)
    validate(Analysis, changes, "the settings")
    with here.heavy:
        outcomes = import_files(here.store, _read(form), form.campaign or None)
    stored = [row for row in outcomes if row["outcome"] == "stored"]
    campaign = here.campaign((stored or outcomes)[-1]["campaign_id"])
    return Json({**_ask(here.store, campaign, changes, []), "files": outcomes}, 202)


def _ask(store: Store, campaign: Row, changes: Row, without: list[str]) -> Row:
    job_id = ask_again(store, campaign, changes, without)
    with store.write() as connection:
        message = f"analysis asked for by {BY}"
        data = {**changes, "without": without}
        add_event(connection, "analysis_asked", message, campaign_id=campaign["id"], data=data)
    return {"campaign_id": campaign["id"], "job_id": job_id}


def _read(form: Upload) -> list[Export]:
    for name, values in form.given("rates_k_per_min", "sample_masses_mg").items():
        if len(values) != len(form.files):
            raise InputError(
                f"there are {len(form.files)} files but {len(values)} of {name}; give one for each."
            )
    shared = ReadOptions(**form.given(*ReadOptions.__dataclass_fields__))
    exports, problems = [], []
    for index, file in enumerate(form.files):
        name, content = printable(PureWindowsPath(file.filename or "upload").name), file.file.read()
        options = replace(
            shared,
            rate_k_per_min=form.rates_k_per_min[index] if form.rates_k_per_min else None,
            sample_mass_mg=form.sample_masses_mg[index] if form.sample_masses_mg else None,
        )
        try:
            exports.append(Export(name, content, read_bytes(content, name, options)))
        except InputError as error:
            problems.append(str(error))
    refuse("Cannot read", problems)
    return exports
