"""Routes: checking, submitting, following and aborting campaigns."""

import json
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import PlainTextResponse

from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.acquisition.programmes.planning import preview
from tgalife.clock import utc_now
from tgalife.config.loading import decode_settings
from tgalife.config.shipped import example
from tgalife.service import extending, queue, requests, resuming
from tgalife.service.documents import Extended, QueueEntry, Resumed
from tgalife.service.status import NO_OWNER, queue_entry, status
from tgalife.storage.campaigns import events_of, list_runs
from tgalife.storage.jobs import jobs_of
from tgalife.storage.overview import latest_campaigns
from tgalife.storage.rows import ListedCampaign
from tgalife.storage.tables import OPEN_STATES
from tgalife.web.answers import Aborting, CheckedCampaign, Problem, WholeCampaign
from tgalife.web.context import BY, MAX_ID, Here, Id, Json

router = APIRouter(prefix="/api/campaigns", tags=["campaigns"])

_SOURCE = "the campaign"
_TOML_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/toml": {"schema": {"type": "string"}}},
    }
}


async def _text(request: Request) -> str:
    """Whatever its stated type: curl calls every body a form."""
    return decode_settings(await request.body(), _SOURCE)


Toml = Annotated[str, Depends(_text)]


@router.get("", response_model=list[ListedCampaign])
def list_campaigns(here: Here, limit: Annotated[int, Query(ge=1, le=MAX_ID)] = 50) -> Json:
    """Newest first."""
    return Json(latest_campaigns(here.store, limit))


@router.get("/example", response_class=PlainTextResponse)
def get_example(here: Here) -> str:
    """A campaign file to start from."""
    name = json.dumps(next(iter(here.lab.instruments), "tga1"), ensure_ascii=False)
    text = example("campaign.toml").read_text(encoding="utf-8")
    return text.partition("\n")[2].replace('"tga1"', name)


@router.post("/check", response_model=CheckedCampaign, openapi_extra=_TOML_BODY)
def check_campaign(here: Here, text: Toml) -> Json:
    """Validate a campaign file and give its runs, steps, pans and duration. Nothing is stored."""
    plan = parse_campaign(text, _SOURCE, here.lab)
    start_at = queue.first_start(plan, utc_now())
    checked: CheckedCampaign = {
        **preview(plan, here.lab.instruments[plan.instrument]),
        "start_at": start_at,
    }
    return Json(checked)


@router.post("", status_code=201, response_model=QueueEntry, openapi_extra=_TOML_BODY)
def submit_campaign(here: Here, text: Toml) -> Json:
    """Queue a campaign file, as `tgalife submit --json` does. This vouches that its pans are loaded."""
    plan = parse_campaign(text, _SOURCE, here.lab)
    start_at = queue.first_start(plan, utc_now())
    number = queue.submit(here.store, plan, text, here.lab.instruments[plan.instrument], start_at)
    return Json(queue_entry(here.store, number), 201)


@router.get("/{campaign_id}", response_model=WholeCampaign)
def get_campaign(here: Here, campaign_id: Id) -> Json:
    """A campaign with its `runs`, `events` and analysis `jobs`."""
    campaign: WholeCampaign = {
        **here.campaign(campaign_id),
        "runs": list_runs(here.store, campaign_id),
        "events": events_of(here.store, campaign_id),
        "jobs": [
            {
                "id": job["id"],
                "state": job["state"],
                "error": job["error"],
                "settings": job["settings"],
            }
            for job in jobs_of(here.store, campaign_id)
        ],
    }
    return Json(campaign)


@router.post(
    "/{campaign_id}/abort",
    status_code=202,
    response_model=Aborting,
    responses={409: {"model": Problem, "description": "It has already ended"}},
)
def abort_campaign(here: Here, campaign_id: Id) -> Json:
    """A running campaign ends once its instrument is safe; follow its `state`."""
    if (row := here.campaign(campaign_id))["state"] not in OPEN_STATES:
        raise HTTPException(409, f"campaign {campaign_id} has already ended: {row['state']}.")
    row = requests.abort(here.store, campaign_id, BY)
    instruments = status(here.lab, here.store)["instruments"]
    unowned = {entry["name"] for entry in instruments if entry["state"] in NO_OWNER}
    unheard = row["state"] in OPEN_STATES and row["instrument"] in unowned
    warning = (
        f"no service has {row['instrument']}, so nothing has switched it off. Check the furnace, "
        "and run `tgalife abort` on its computer."
    )
    return Json(
        Aborting(id=row["id"], state=row["state"], warning=warning if unheard else None), 202
    )


@router.post("/{campaign_id}/resume", status_code=202, response_model=Resumed)
def resume_campaign(here: Here, campaign_id: Id) -> Json:
    """Queue what is left of it, as `tgalife resume --json` does. `pans` says which to load."""
    return Json(resuming.resume(here.store, here.lab, here.campaign(campaign_id)["id"], BY), 202)


@router.post("/{campaign_id}/extend", status_code=202, response_model=Extended)
def extend_campaign(here: Here, campaign_id: Id) -> Json:
    """Queue the runs that its latest result recommends, as `tgalife extend --json` does."""
    return Json(extending.extend(here.store, here.lab, here.campaign(campaign_id)["id"], BY), 202)
