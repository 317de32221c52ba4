"""Analysis jobs and their results. A job has at most one result, however many workers try it."""

import json
import uuid
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TypedDict, Unpack

import sqlalchemy as sa

from tgalife.clock import utc_now
from tgalife.storage.calibrations import CalibrationValues, insert_calibration
from tgalife.storage.campaigns import new_event
from tgalife.storage.contents import StoredAnalysis
from tgalife.storage.rows import JobRow
from tgalife.storage.store import Store, fetch_as
from tgalife.storage.tables import State, campaigns, conversion_points, events, jobs, results, runs
from tgalife.storage.values import JobValues, NewJob
from tgalife.version import VERSION

LEASE_S = 30.0
MAX_ATTEMPTS = 3


class PointRow(TypedDict):
    """Where a run passed a level."""

    run_id: int
    level_percent: float
    temperature_c: float
    time_s: float
    heating_rate_k_per_min: float | None


def new_job(campaign_id: int, settings: StoredAnalysis) -> NewJob:
    return {
        "uid": uuid.uuid4().hex,
        "campaign_id": campaign_id,
        "state": State.PLANNED,
        "settings": settings,
        "created_at": utc_now(),
    }


def add_job(store: Store, campaign_id: int, settings: StoredAnalysis) -> int:
    with store.write() as connection:
        query = sa.insert(jobs).values(new_job(campaign_id, settings)).returning(jobs.c.id)
        return int(connection.execute(query).scalar_one())


def ensure_job(connection: sa.Connection, campaign_id: int, settings: StoredAnalysis) -> None:
    """Queue a job, unless one that has not begun will see the same runs."""
    waiting = sa.select(jobs.c.settings).where(
        jobs.c.campaign_id == campaign_id, jobs.c.state == State.PLANNED
    )
    if settings not in connection.scalars(waiting.with_for_update()).all():
        connection.execute(sa.insert(jobs).values(new_job(campaign_id, settings)))


def claim_job(
    store: Store, campaign_id: int | None = None, lease_s: float = LEASE_S
) -> JobRow | None:
    """Take the oldest job that is free, or whose worker let its lease run out."""
    now = utc_now()
    lapsed = (jobs.c.state == State.RUNNING) & (jobs.c.lease_until < now)
    free = sa.select(jobs.c.id).where((jobs.c.state == State.PLANNED) | lapsed)
    if campaign_id is not None:
        free = free.where(jobs.c.campaign_id == campaign_id)
    free = free.order_by(jobs.c.id).limit(1)
    if not store.rows(free):  # an idle worker takes no write lock
        return None
    with store.write() as connection:
        claim = (
            sa.update(jobs)
            .where(jobs.c.id == free.with_for_update(skip_locked=True).scalar_subquery())
            .values(
                state=State.RUNNING,
                attempts=jobs.c.attempts + 1,
                lease_until=now + timedelta(seconds=lease_s),
            )
            .returning(jobs)
        )
        return next(iter(fetch_as(JobRow, connection, claim)), None)


def _update_if_held(connection: sa.Connection, job: JobRow, **values: Unpack[JobValues]) -> bool:
    held = (
        jobs.c.uid == job["uid"],
        jobs.c.attempts == job["attempts"],
        jobs.c.state == State.RUNNING,
    )
    return connection.execute(sa.update(jobs).where(*held).values(values)).rowcount == 1


def renew_lease(store: Store, job: JobRow, lease_s: float) -> None:
    with store.write() as connection:
        _update_if_held(connection, job, lease_until=utc_now() + timedelta(seconds=lease_s))


def fail_job(store: Store, job: JobRow, error: str) -> None:
    with store.write() as connection:
        if _update_if_held(connection, job, state=State.FAILED, error=error, ended_at=utc_now()):
            event = new_event("analysis_failed", error, campaign_id=job["campaign_id"])
            connection.execute(sa.insert(events).values(event))


def finish_job(
    store: Store,
    job: JobRow,
    document: Mapping[str, object],
    points: Sequence[PointRow],
    summary: str,
) -> int | None:
    """Store the result, unless another worker has taken the job over."""
    with store.write() as connection:
        if not _update_if_held(connection, job, state=State.COMPLETED, ended_at=utc_now()):
            return None
        result_id: int = connection.execute(
            sa.insert(results)
            .values(
                job_id=job["id"],
                campaign_id=job["campaign_id"],
                created_at=utc_now(),
                version=VERSION,
                energy_kj_per_mol=_value_of(document["activation_energy_kj_per_mol"]),
                thermal_index_c=_value_of(document["thermal_index_c"]),
                document=document,
            )
            .returning(results.c.id)
        ).scalar_one()
        if points:
            connection.execute(sa.insert(conversion_points).values(result_id=result_id), points)
        event = new_event("result", summary, campaign_id=job["campaign_id"])
        connection.execute(sa.insert(events).values(event))
        return result_id


def finish_calibration(store: Store, job: JobRow, values: CalibrationValues, summary: str) -> bool:
    """As `finish_job`, for a campaign whose outcome is a calibration."""
    with store.write() as connection:
        if not _update_if_held(connection, job, state=State.COMPLETED, ended_at=utc_now()):
            return False
        insert_calibration(connection, values)
        event = new_event("result", summary, campaign_id=job["campaign_id"])
        connection.execute(sa.insert(events).values(event))
        return True


def _value_of(estimate: object) -> object:
    return estimate.get("value") if isinstance(estimate, Mapping) else None


def get_job(store: Store, job_id: int) -> JobRow:
    return store.rows_as(JobRow, sa.select(jobs).where(jobs.c.id == job_id))[0]


def jobs_of(store: Store, campaign_id: int) -> list[JobRow]:
    query = sa.select(jobs).where(jobs.c.campaign_id == campaign_id).order_by(jobs.c.id)
    return store.rows_as(JobRow, query)


def list_results(
    store: Store, latest: int | None = None, **match: int | None
) -> list[dict[str, object]]:
    """Documents as stored, oldest first, that match on `id`, `job_id` or `campaign_id`.

    Their age is their jobs', since with two workers an older job can finish last.
    With `latest`, only so many of the newest. `read_stored` makes results of them.
    """
    chosen = (
        sa.select(results.c.id)
        .where(*(results.c[key] == value for key, value in match.items() if value is not None))
        .order_by(results.c.job_id.desc())
        .limit(latest)
    )
    query = (
        sa.select(
            results.c.id,
            campaigns.c.name.label("campaign"),
            results.c.campaign_id,
            results.c.created_at,
            # As text, or one damaged document would fail the whole query.
            sa.cast(results.c.document, sa.Text).label("document"),
        )
        .join_from(results, campaigns)
        .where(results.c.id.in_(chosen))
        .order_by(results.c.job_id)
    )
    return [{**_parsed(row.pop("document")), **row} for row in store.rows(query)]


def _parsed(text: str) -> dict[str, object]:
    """Empty if it is no JSON object. NaN and infinity, which JSON lacks, are unknown."""
    try:
        document = json.loads(text, parse_constant=lambda _: None)
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


def run_label(store: Store, run_id: int) -> str:
    found = store.rows(sa.select(runs.c.label).where(runs.c.id == run_id))
    return str(found[0]["label"]) if found else ""
