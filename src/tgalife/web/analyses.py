"""Routes that give the worker something to do: uploaded files, and a campaign once more."""

from functools import cache
from pathlib import PureWindowsPath
from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from tgalife.acquisition.vendor.intake import Export
from tgalife.config.campaign import Analysis
from tgalife.config.loading import validate
from tgalife.formats.batch import EachRun, File, read_files
from tgalife.formats.options import ReadOptions
from tgalife.service.decisions import Change, Decisions, Settings, ask_again, current_decisions
from tgalife.service.importing import FileOutcome, campaign_to_analyse, import_files
from tgalife.text import printable
from tgalife.web.context import BY, Here, Id
from tgalife.web.guard import UPLOAD_PATH

router = APIRouter(tags=["analysis"])


class Again(Settings):
    """What is not given stays as the campaign now has it. Null unsets a setting, such as from_c."""

    without: tuple[int | str, ...] = Field(
        default=(),
        description="If given, all the runs to leave out, by id, label or file; any other is used.",
    )
    take_back: tuple[int | str, ...] = Field(default=(), description="Left-out runs to use again.")
    file_settings: bool = Field(
        default=False, description="Start from the campaign file's settings, with every run."
    )
    reason: str | None = Field(default=None, description="Kept with what is changed or left out.")

    def change(self) -> Change:
        keys = set(Settings.model_fields)
        return Change(
            settings=self.model_dump(mode="json", exclude_unset=True, include=keys),
            without=[str(run) for run in self.without],
            without_is_whole="without" in self.model_fields_set,
            take_back=[str(run) for run in self.take_back],
            file_settings=self.file_settings,
            reason=self.reason,
        )


class Queued(BaseModel):
    """The campaign's `jobs` show how the analysis goes."""

    campaign_id: int
    job_id: int


class Uploaded(Queued):
    files: list[FileOutcome]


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
    rates_k_per_min: list[float] = Field([], description="Without times: one for each file or run.")
    sample_masses_mg: list[float] = Field(
        [], description="For a mass in %: one for each file or run."
    )

    def given(self, *names: str) -> dict[str, object]:
        values = {name: getattr(self, name, None) for name in names}
        return {name: value for name, value in values.items() if value not in (None, "", [])}


@router.get("/api/campaigns/{campaign_id}/decisions", response_model=Decisions)
def get_decisions(here: Here, campaign_id: Id) -> Decisions:
    """The campaign's current settings and left-out runs, with their reasons."""
    return current_decisions(here.store, here.campaign(campaign_id))


@router.post("/api/campaigns/{campaign_id}/reanalyze", status_code=202, response_model=Queued)
def reanalyze(here: Here, campaign_id: Id, again: Again | None = None) -> Queued:
    """Queue another analysis. The campaign's `jobs` show how it goes; earlier results stay."""
    change = again.change() if again else Change()
    job_id = ask_again(here.store, here.campaign(campaign_id), change, BY)
    return Queued(campaign_id=campaign_id, job_id=job_id)


@router.post(UPLOAD_PATH, status_code=202, response_model=Uploaded)
def upload(here: Here, form: Annotated[Upload, Form(media_type="multipart/form-data")]) -> Uploaded:
    """Store exported files and queue their analysis. If one cannot be read, none is stored."""
    settings = form.given(*Analysis.model_fields)
    validate(Analysis, settings, "the settings")
    with here.heavy:
        outcomes = import_files(here.store, _read(form), form.campaign or None)
    campaign = here.campaign(campaign_to_analyse(outcomes))
    job_id = ask_again(here.store, campaign, Change(settings), BY)
    return Uploaded(campaign_id=campaign["id"], job_id=job_id, files=outcomes)


def _read(form: Upload) -> list[Export]:
    shared = ReadOptions(
        time_unit=form.time_unit or None,
        temperature_unit=form.temperature_unit or None,
        mass_unit=form.mass_unit or None,
        time_column=form.time_column or None,
        temperature_column=form.temperature_column or None,
        mass_column=form.mass_column or None,
        sheet=form.sheet or None,
        segment=form.segment,
    )
    each = EachRun(
        form.rates_k_per_min, form.sample_masses_mg, flags=("rates_k_per_min", "sample_masses_mg")
    )
    files = [
        File(printable(PureWindowsPath(file.filename or "upload").name), cache(file.file.read))
        for file in form.files
    ]
    return [
        Export(file.source, file.load(), curve) for file, curve in read_files(files, shared, each)
    ]
