"""What resuming and extending share: a campaign that has ended goes back into the queue."""

from collections.abc import Sequence
from typing import Unpack

from tgalife.config.instruments import Limits
from tgalife.errors import InputError
from tgalife.service.queue import misfit
from tgalife.storage import queue
from tgalife.storage.rows import CampaignRow, PlannedRun
from tgalife.storage.store import Connection
from tgalife.storage.tables import OPEN_STATES
from tgalife.storage.values import CampaignValues


def subject_of(campaign: CampaignRow) -> str:
    return f"campaign {campaign['id']} ({campaign['name']})"


def refuse_if_open(campaign: CampaignRow) -> None:
    if campaign["state"] in OPEN_STATES:
        raise InputError(
            f"{subject_of(campaign)} has not ended; `tgalife status` shows what it waits for."
        )


def refuse_if_unfit(campaign: CampaignRow, runs: Sequence[PlannedRun], limits: Limits) -> None:
    if problem := misfit(campaign, runs, limits):
        raise InputError(f"{subject_of(campaign)} cannot go on: {problem}.")


def reopen(connection: Connection, campaign: CampaignRow, **values: Unpack[CampaignValues]) -> None:
    """It has no `start_at`, which also keeps a series from being queued twice."""
    cleared: CampaignValues = {
        "reason": None,
        "ended_at": None,
        "start_at": None,
        "abort_reason": None,
    }
    queue.update_campaign(connection, campaign["id"], **(cleared | values))
