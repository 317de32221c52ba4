"""Short listings, newest first, that stay cheap however much the store holds."""

from typing import NamedTuple

import sqlalchemy as sa

from tgalife.storage.rows import ListedCampaign, RunRow
from tgalife.storage.store import Store
from tgalife.storage.tables import OPEN_STATES, campaigns, jobs, runs


class AboutRun(NamedTuple):
    uid: str
    simulated: bool
    mass_is_relative: bool


def latest_campaigns(store: Store, limit: int) -> list[ListedCampaign]:
    names = ("id", "name", "instrument", "state", "reason", "created_at", "ended_at")
    query = sa.select(*(campaigns.c[name] for name in names))
    return store.rows_as(ListedCampaign, query.order_by(campaigns.c.id.desc()).limit(limit))


def about_run(store: Store, run_id: int) -> AboutRun | None:
    """What its readings do not say of themselves."""
    for run in store.rows_as(RunRow, sa.select(runs).where(runs.c.id == run_id)):
        relative = bool((run["info"] or {}).get("mass_is_relative"))
        return AboutRun(run["uid"], run["simulated"], relative)
    return None


def count_open_jobs(store: Store) -> int:
    query = sa.select(sa.func.count().label("count")).where(jobs.c.state.in_(OPEN_STATES))
    return int(store.rows(query)[0]["count"])
