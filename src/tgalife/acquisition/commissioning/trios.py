"""First contact with TRIOS: what it says it is, and whether it takes our requests."""

import json
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import JsonValue

from tgalife.acquisition.campaign_file import Campaign
from tgalife.acquisition.commissioning.records import folder_of
from tgalife.acquisition.commissioning.trios_draft import save_draft
from tgalife.acquisition.programmes.planning import plan_runs, sheet_name
from tgalife.acquisition.programmes.steps import Cool, Hold, Ramp, RunPlan
from tgalife.acquisition.vendor.matching import tag_of, tags_in
from tgalife.acquisition.vendor.trios.link import open_trios
from tgalife.acquisition.vendor.trios.requests import experiment_of
from tgalife.acquisition.vendor.trios.view import details_of, view_queue
from tgalife.clock import utc_now
from tgalife.config.lab import Lab
from tgalife.config.trios import Trios
from tgalife.drivers.trios import NoAccess, Refused, TriosClient, TriosError, Unreachable, quoted
from tgalife.storage.rows import RunBrief
from tgalife.storage.samples import MEASURE

# It would harm no sample, should anyone start it.
_TRIAL = RunPlan("trial", (Ramp(40, 10, MEASURE), Hold(40, 60, MEASURE), Cool(50)))
_ONLY_RECORDED = ("signals", "autosampler/status", "queue/validate")
_LISTING_S = 5.0


@dataclass
class Survey:
    lines: list[str] = field(default_factory=list)
    problem: str | None = None  # the first, after which nothing more was tried
    saved_run: str | None = None
    transcript: str | None = None


def survey(lab: Lab, name: str, config: Trios, campaign: Campaign | None) -> Survey:
    """It changes nothing in TRIOS."""
    found = Survey()
    with open_trios(config) as client:
        try:
            found.lines += _look(client)
            found.saved_run = _save_run_by_hand(client, folder_of(lab, name))
            found.lines.append(
                f"A run of its queue is saved as the start of a template: {found.saved_run}"
                if found.saved_run
                else "Queue a run by hand and check again, to have it saved as the start of a template."
            )
            found.lines.append(_validate(client, config, campaign))
        except TriosError as error:
            found.problem = str(error)
    return found


def commission(lab: Lab, name: str, config: Trios) -> Survey:
    """Also queues a trial run and removes it again. Nothing is started."""
    folder = folder_of(lab, name)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{utc_now():%Y%m%dT%H%M%SZ}-trios.jsonl"
    found = Survey(transcript=str(path))
    with path.open("w", encoding="utf-8") as file:

        def record(exchange: dict[str, JsonValue]) -> None:
            print(json.dumps({"at": utc_now().isoformat(), **exchange}), file=file, flush=True)

        with open_trios(config, record) as client:
            try:
                # First, so that the transcript has them whatever fails below.
                for route in _ONLY_RECORDED:
                    with suppress(TriosError):
                        client.ask("GET", f"{client.instrument}/{route}")
                found.lines += _look(client)
                found.lines.append(_validate(client, config, None))
                found.lines += _try_queue(client, config)
            except TriosError as error:
                found.problem = str(error)
    return found


def _look(client: TriosClient) -> Iterator[str]:
    for route in ("health", "info", "instances"):
        try:
            yield f"{route.capitalize()}: {quoted(client.describe(route))}"
        except (Unreachable, NoAccess):
            raise
        except TriosError as error:  # no night depends on these
            yield f"{route.capitalize()}: {error}"
    if client.instrument_count() > 1:
        yield "It lists several instruments. A start or stop names none, so we send neither."
    is_busy, is_running, listed = client.is_busy(), client.is_running(), client.experiments()
    yield (
        f"The instrument is {'busy' if is_busy else 'free'}. Its queue "
        f"{'is running' if is_running else 'stands still'}; runs in it: {len(listed)}."
    )
    yield from (f"TRIOS reports: {error}" for error in client.errors())


def _validate(client: TriosClient, config: Trios, campaign: Campaign | None) -> str:
    plans = plan_runs(campaign, config) if campaign else [_TRIAL]
    name, material = (campaign.name, campaign.material.name) if campaign else ("tgalife", "none")
    first_pan = (campaign and campaign.method.first_pan) or 1
    for pan, plan in enumerate(plans, start=first_pan):
        try:
            client.validate(
                experiment_of(config, name, material, plan, pan, sheet_name(name, plan.label))
            )
        except Refused as error:
            raise Refused(f"{error}. Correct the template that `request` names") from None
    return f"TRIOS accepts {'the runs of ' + name if campaign else 'a sample request'}."


def _save_run_by_hand(client: TriosClient, folder: Path) -> str | None:
    listed = client.experiments()
    with suppress(TriosError):
        listed += client.experiments("design")
    for entry in listed:
        name = entry.get("name") if isinstance(entry, dict) else None
        if not tags_in(str(name).rpartition("-")[2]):  # ours end in their tag
            return str(save_draft(details_of(client, entry), folder))
    return None


def _try_queue(client: TriosClient, config: Trios) -> Iterator[str]:
    run: RunBrief = {"id": 0, "uid": uuid.uuid4().hex, "campaign_id": 0, "pan": 1}
    view, name = view_queue(client, [run]), f"tgalife-trial-{tag_of(run)}"
    if view.is_running or view.foreign:
        raise TriosError("the queue is in use, so no trial run was queued. Empty it, and repeat")
    try:
        client.add(experiment_of(config, "tgalife", "none", _TRIAL, 1, name))
        end_s = time.monotonic() + _LISTING_S
        while not (view := view_queue(client, [run])).has(run) and time.monotonic() < end_s:
            time.sleep(0.5)
        if view.foreign or not view.has(run) or (its_id := view.id_of(run)) is None:
            raise TriosError("the listing does not show the trial run alone, by its name and an id")
        yield "A trial run was queued, and found in the listing by its name."
        client.remove(its_id)
        if view_queue(client, [run]).has(run):
            raise TriosError("the trial run is still listed after its removal")
    except TriosError as error:
        raise TriosError(f"{error}. If {name} is in TRIOS's queue, remove it there") from None
    yield "It was removed again. Start and stop have not been tried: stay by for the first night."
