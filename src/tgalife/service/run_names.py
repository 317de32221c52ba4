"""Which of a campaign's runs a person means."""

from collections.abc import Iterable, Sequence

from tgalife.errors import InputError
from tgalife.storage.rows import CampaignRow, RunRow


def runs_named(campaign: CampaignRow, runs: Sequence[RunRow], names: Iterable[str]) -> list[RunRow]:
    """By id, or else by label or file. A superseded export stands for its successor."""
    found = {}
    for name in names:
        matches = [run for run in runs if name == str(run["id"])]
        matches = matches or [run for run in runs if name in (run["label"], _file_name(run))]
        if not matches:
            known = ", ".join(f"{run['id']} ({run['label']})" for run in runs)
            raise InputError(f"{campaign['name']} has no run {name!r}; its runs are {known}.")
        for match in matches:
            latest = latest_export(match, runs)
            found[latest["id"]] = latest
    return list(found.values())


def latest_export(run: RunRow, runs: Sequence[RunRow]) -> RunRow:
    """A longer export is the same measurement. A repeat, on a fresh sample, is not."""
    for other in runs:
        if other["replaces_id"] == run["id"] and other["file_id"] and run["file_id"]:
            return latest_export(other, runs)
    return run


def _file_name(run: RunRow) -> str | None:
    return run["info"].get("file") if run["info"] else None
