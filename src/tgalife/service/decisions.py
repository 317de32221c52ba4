"""What the engineer has decided about a stored campaign: its settings, and runs left out."""

from collections.abc import Sequence

from tgalife.config.campaign import Analysis
from tgalife.config.loading import validate
from tgalife.config.rte import Transitions
from tgalife.errors import InputError
from tgalife.storage import jobs
from tgalife.storage.campaigns import Row, runs_of
from tgalife.storage.store import Store


class _JobSettings(Analysis, Transitions):
    pass


def ask_again(store: Store, campaign: Row, changes: Row, without: Sequence[str]) -> int:
    """Queue a job with the campaign's own settings, but for `changes` and some runs left out."""
    settings = validate(_JobSettings, campaign["definition"]["analysis"] | changes, "the settings")
    runs, left_out = runs_of(store, campaign["id"]), set()
    for name in without:
        if not (ids := {run["id"] for run in runs if name in _names(run)}):
            known = ", ".join(f"{run['id']} ({run['label']})" for run in runs)
            raise InputError(f"{campaign['name']} has no run {name!r}; its runs are {known}.")
        left_out |= ids
    values = settings.model_dump(mode="json", exclude_none=True) | {
        "without_runs": sorted(left_out)
    }
    return jobs.add_job(store, campaign["id"], values)


def _names(run: Row) -> tuple[str, ...]:
    return str(run["id"]), run["label"], *([run["info"]["file"]] if run["file_id"] else [])


def settings_of_job(store: Store, job: Row) -> Row:
    """The keywords of `analyze`, and perhaps `without_runs`."""
    return dict(job["settings"])
