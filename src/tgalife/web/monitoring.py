"""Routes for watchdogs: health by heartbeats, and Prometheus metrics."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, Response
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from tgalife.service.status import NO_OWNER, health_problems
from tgalife.storage.overview import count_open_jobs
from tgalife.storage.store import StoreUnavailable
from tgalife.web.answers import Health
from tgalife.web.context import Here, Json

router = APIRouter(tags=["monitoring"])

_Reading = Literal["heartbeat_age_s", "temperature_c", "mass_mg", "time_left_s"]
_READINGS: dict[_Reading, tuple[str, str]] = {
    "heartbeat_age_s": ("heartbeat_age_seconds", "Since its owner last gave a sign"),
    "temperature_c": ("temperature_celsius", "The sample's temperature"),
    "mass_mg": ("mass_milligrams", "The sample's mass"),
    "time_left_s": ("time_left_seconds", "Until its campaign ends, about"),
}


@router.get(
    "/api/health",
    response_model=Health,
    responses={503: {"model": Health, "description": "`problems` says what is wrong"}},
)
def get_health(here: Here) -> Json:
    """200 while every instrument of this lab file has a fresh heartbeat, no alarm and no stall."""
    problems = health_problems(here.lab, here.status()[0])
    return Json(Health(healthy=not problems, problems=problems), 503 if problems else 200)


@router.get("/metrics", response_class=Response)
def get_metrics(here: Here) -> Response:
    """In Prometheus' text format. Stale readings are left out."""
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"tgalife_{name}", meaning, labels, registry=registry)

    (now, error), jobs = here.status(), None
    if not error:
        with suppress(StoreUnavailable):
            jobs = count_open_jobs(here.store)
    gauge("store_up", "1 if the store answers").set(jobs is not None)
    gauge("stalls", "How many things are stalled").set(len(now["stalls"]))
    if jobs is not None:
        gauge("open_campaigns", "Queued or running").set(len(now["queue"]))
        gauge("open_jobs", "Analyses queued or running").set(jobs)
    up = gauge("instrument_up", "1 if its heartbeat is fresh", "instrument")
    alarm = gauge("instrument_alarm", "1 if an alarm holds its queue", "instrument")
    state = gauge("instrument_state", "1 for its present state", "instrument", "state")
    readings = {key: gauge(*named, "instrument") for key, named in _READINGS.items()}
    for row in now["instruments"]:
        fresh = row["state"] not in NO_OWNER
        up.labels(row["name"]).set(fresh)
        alarm.labels(row["name"]).set(bool(row["alarm"]))
        state.labels(row["name"], row["state"]).set(1)
        for key, reading in readings.items():
            if (value := row[key]) is not None and (fresh or key == "heartbeat_age_s"):
                reading.labels(row["name"]).set(value)
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")
