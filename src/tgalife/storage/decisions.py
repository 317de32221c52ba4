"""What people have asked for: analyses with settings of their own, and files as runs."""

import sqlalchemy as sa

from tgalife.storage.contents import JobSettings
from tgalife.storage.jobs import new_job
from tgalife.storage.rows import JobRow
from tgalife.storage.store import Connection, Store, fetch_as
from tgalife.storage.tables import State, campaigns, files, jobs, runs


def is_asked_for(job: JobRow) -> bool:
    """The jobs that a campaign's end or a new export queues have no list of runs to leave out."""
    return "without_runs" in job["settings"]


def asked_jobs(connection: Connection, campaign_id: int) -> list[JobRow]:
    """Those that have not failed, oldest first."""
    query = sa.select(jobs).order_by(jobs.c.id)
    query = query.where(jobs.c.campaign_id == campaign_id, jobs.c.state != State.FAILED)
    return [job for job in fetch_as(JobRow, connection, query) if is_asked_for(job)]


def insert_job(connection: Connection, campaign_id: int, settings: JobSettings) -> int:
    query = sa.insert(jobs).values(new_job(campaign_id, settings)).returning(jobs.c.id)
    return int(connection.execute(query).scalar_one())


def campaigns_named(store: Store, name: str) -> list[int]:
    query = sa.select(campaigns.c.id).where(campaigns.c.name == name)
    return [row["id"] for row in store.rows(query)]


def runs_from_file(store: Store, sha256: str, part: str | None) -> dict[int, int]:
    """The run that this part of the file became in each campaign, by the campaign's id."""
    query = sa.select(runs.c.campaign_id, runs.c.id, runs.c.info).join(files)
    rows = store.rows(query.where(files.c.sha256 == sha256).order_by(runs.c.id))
    return {row["campaign_id"]: row["id"] for row in rows if row["info"].get("part") == part}
