"""Routes: the instruments now, their runs and their curves."""

from typing import Annotated, Literal

from fastapi import APIRouter, Body, HTTPException

from tgalife.service import requests
from tgalife.service.documents import LabStatus
from tgalife.service.status import NO_OWNER, status
from tgalife.storage.campaigns import list_runs
from tgalife.storage.overview import about_run
from tgalife.storage.rows import ListedRun
from tgalife.text import redact
from tgalife.web.answers import Confirmed, Problem, RunCurve, StatusWithoutStore
from tgalife.web.context import BY, Here, Id, Json

router = APIRouter(prefix="/api", tags=["instruments"])


@router.get(
    "/status",
    response_model=LabStatus,
    responses={503: {"model": StatusWithoutStore, "description": "The store is away"}},
)
def get_status(here: Here) -> Json:
    """Instruments, queue and recent problems, as `tgalife status --json` prints them.

    While the store is away: 503, with what is known without it beside the `detail`.
    """
    document, error = here.status()
    if error:
        alarms = [
            f"ALARM on {r['name']}: {r['alarm']}. " for r in document["instruments"] if r["alarm"]
        ]
        known: StatusWithoutStore = {"detail": "".join(alarms) + redact(str(error)), **document}
        return Json(known, 503)
    return Json(document)


@router.get("/runs", response_model=list[ListedRun])
def get_runs(here: Here, campaign: str | None = None) -> Json:
    """As `tgalife runs --json`. A campaign is given by name or number."""
    return Json(list_runs(here.store, here.campaign(campaign)["id"] if campaign else None))


@router.get("/runs/{run_id}/curve", response_model=RunCurve)
def get_curve(here: Here, run_id: Id) -> Json:
    """Lists `time_s`, `temperature_c` and `mass_mg`, of at most 3002 readings that keep the spikes.

    If `mass_is_relative`, the file gave no sample mass, and `mass_mg` holds per cent.
    """
    if (about := about_run(here.store, run_id)) is None:
        raise HTTPException(404, f"there is no run {run_id}; /api/runs lists them.")
    curve: RunCurve = {
        "simulated": about.simulated,
        "mass_is_relative": about.mass_is_relative,
        **here.envelope(run_id, about.uid).refresh(here.store),
    }
    return Json(curve)


@router.post(
    "/instruments/{name:path}/confirm",
    response_model=Confirmed,
    responses={409: {"model": Problem, "description": "That cannot be confirmed now"}},
)
def confirm(
    here: Here,
    name: str,
    what: Annotated[Literal["sample", "tare", "alarm"], Body(embed=True)] = "sample",
) -> Json:
    """Say that a fresh sample is loaded, that the empty pan may be tared, or that an alarm is seen to."""
    known = {row["name"]: row for row in status(here.lab, here.store)["instruments"]}
    if name not in known:
        raise HTTPException(404, f"there is no instrument {name!r}; /api/status lists them.")
    # A page may be behind the times: its click must not confirm something that it never showed.
    if known[name]["alarm"] and what != "alarm":
        raise HTTPException(409, f"{name} has an alarm; see to that first.")
    if what == "alarm" and not known[name]["alarm"]:
        raise HTTPException(409, f"{name} has no alarm to clear.")
    if what == "alarm" and known[name]["state"] in NO_OWNER:
        raise HTTPException(
            409,
            f"no service has {name}, so it may still be hot. Run `tgalife confirm` on its "
            "computer, which switches the heater off first.",
        )
    return Json(Confirmed(message=requests.confirm(here.store, here.lab, name, what == "tare", BY)))
