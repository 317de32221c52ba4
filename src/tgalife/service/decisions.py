"""What the engineer has decided about a stored campaign: its settings, and runs left out.

The decisions are kept in the jobs. The current ones are those of the latest job that a person
asked for and that has not failed; before there is one, they are the campaign file's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import BaseModel, Field, TypeAdapter

from tgalife.acquisition.programmes.kinds import is_calibration
from tgalife.config.campaign import Analysis
from tgalife.config.loading import validate
from tgalife.config.rte import Transitions
from tgalife.errors import InputError
from tgalife.service.run_names import latest_export, runs_named
from tgalife.storage.campaigns import runs_of
from tgalife.storage.contents import JobSettings, StoredAnalysis
from tgalife.storage.decisions import asked_jobs, insert_job, is_asked_for
from tgalife.storage.queue import add_event
from tgalife.storage.rows import CampaignRow, JobRow, RunRow
from tgalife.storage.store import Store, take_turn
from tgalife.storage.tables import State
from tgalife.text import printable

_LONGEST_REASON = 1000


class Settings(Analysis, Transitions):
    """As [analysis] in a campaign file. A transition that is null is the material's."""


class LeftOut(BaseModel):
    run_id: int
    label: str
    reason: str | None


class Decisions(BaseModel):
    """What the next analysis of a campaign starts from."""

    settings: Settings
    reasons: dict[str, str] = Field(description="Why a setting was changed, by its key.")
    left_out: list[LeftOut]

    @property
    def settings_reason(self) -> str | None:
        distinct = dict.fromkeys(self.reasons.values())
        return "; ".join(distinct) or None


@dataclass(frozen=True)
class Change:
    """Runs are named by id, label or file. A setting that is None goes back to its default."""

    settings: Mapping[str, object] = field(default_factory=dict)
    without: Sequence[str] = ()
    without_is_whole: bool = False  # then any run that `without` does not name is taken back
    take_back: Sequence[str] = ()
    file_settings: bool = False
    reason: str | None = None


def file_decisions(campaign: CampaignRow) -> Decisions:
    return Decisions(
        settings=_settings_in(campaign["definition"]["analysis"]), reasons={}, left_out=[]
    )


def current_decisions(store: Store, campaign: CampaignRow) -> Decisions:
    with store.read() as connection:
        asked = asked_jobs(connection, campaign["id"])
    return _latest(campaign, runs_of(store, campaign["id"]), asked)


def ask_again(store: Store, campaign: CampaignRow, change: Change, by: str) -> int:
    """Queue a job with the current decisions and that change, and give its id."""
    if is_calibration(campaign["definition"]):
        raise InputError(
            f"{campaign['name']} is a calibration, and gives no life. "
            f"`tgalife calibrate --instrument {campaign['instrument']}` lists what it found."
        )
    runs, reason = runs_of(store, campaign["id"]), _checked_reason(change.reason)
    with store.write() as connection:
        take_turn(connection)  # so that the second of two at once builds on the first
        asked = [] if change.file_settings else asked_jobs(connection, campaign["id"])
        before = _latest(campaign, runs, asked)
        settings, reasons = _changed_settings(before, change, reason)
        left_out = _changed_runs(before, change, reason, campaign, runs)
        after = Decisions(settings=settings, reasons=reasons, left_out=left_out)
        message = f"analysis asked for by {by}" + (f": {reason}" if reason else "")
        data = {
            **change.settings,
            "without": list(change.without),
            "take_back": list(change.take_back),
            "file_settings": change.file_settings,
        }
        add_event(connection, "analysis_asked", message, campaign_id=campaign["id"], data=data)
        return insert_job(connection, campaign["id"], _record(after))


def decisions_of_job(store: Store, job: JobRow) -> Decisions:
    deciding = job if is_asked_for(job) else _deciding_job(store, job)
    return _recorded(deciding["settings"], runs_of(store, job["campaign_id"]))


def with_transitions(decisions: Decisions, campaign: CampaignRow) -> Decisions:
    """With the material's melting point and glass transition, where none is decided."""
    material = campaign["definition"]["material"]
    undecided = [key for key, value in decisions.settings if value is None]
    filled = {key: material.get(key) for key in Transitions.model_fields if key in undecided}
    return decisions.model_copy(update={"settings": decisions.settings.model_copy(update=filled)})


def _deciding_job(store: Store, automatic: JobRow) -> JobRow:
    """One that waits behind it may yet fail, and will give a result of its own if not."""
    with store.read() as connection:
        asked = asked_jobs(connection, automatic["campaign_id"])
    ahead = [job for job in asked if job["id"] < automatic["id"] or job["state"] == State.COMPLETED]
    return ahead[-1] if ahead else automatic


def _latest(campaign: CampaignRow, runs: Sequence[RunRow], asked: Sequence[JobRow]) -> Decisions:
    return _recorded(asked[-1]["settings"], runs) if asked else file_decisions(campaign)


def _record(decisions: Decisions) -> JobSettings:
    record = decisions.settings.model_dump(mode="json", exclude_none=True) | {
        "without_runs": [run.run_id for run in decisions.left_out],
        "left_out": [run.model_dump() for run in decisions.left_out],
        "reasons": decisions.reasons,
    }
    return TypeAdapter(JobSettings).validate_python(record)


def _recorded(record: JobSettings, runs: Sequence[RunRow]) -> Decisions:
    """The records of version 0.1.0 have no reasons."""
    why = {entry["run_id"]: entry["reason"] for entry in record.get("left_out", ())}
    left_out = {}
    for run in runs:
        if run["id"] in record.get("without_runs", ()):
            latest = latest_export(run, runs)
            left_out[latest["id"]] = _left_out(latest, why.get(run["id"]))
    return Decisions(
        settings=_settings_in(record),
        reasons=record.get("reasons", {}),
        left_out=_in_order(left_out),
    )


def _settings_in(record: StoredAnalysis) -> Settings:
    settings = {key: value for key, value in record.items() if key in Settings.model_fields}
    return validate(Settings, settings, "the stored settings")


def _changed_settings(
    before: Decisions, change: Change, reason: str | None
) -> tuple[Settings, dict[str, str]]:
    merged = before.settings.model_dump() | dict(change.settings)
    given = {key: value for key, value in merged.items() if value is not None}
    settings = validate(Settings, given, "the settings")
    reasons = dict(before.reasons)
    for key in change.settings:
        if reason:
            reasons[key] = reason
        elif getattr(settings, key) != getattr(before.settings, key):
            reasons.pop(key, None)  # it was the reason for another value
    return settings, reasons


def _changed_runs(
    before: Decisions,
    change: Change,
    reason: str | None,
    campaign: CampaignRow,
    runs: Sequence[RunRow],
) -> list[LeftOut]:
    earlier = {run.run_id: run for run in before.left_out}
    left_out = {} if change.without_is_whole else dict(earlier)
    named = runs_named(campaign, runs, change.without)
    for run in named:
        # To name a run again gives it a new reason, but a whole list names them all every time.
        keeps_its_reason = run["id"] in earlier and (change.without_is_whole or not reason)
        left_out[run["id"]] = earlier[run["id"]] if keeps_its_reason else _left_out(run, reason)
    for name in change.take_back:
        meant = runs_named(campaign, runs, [name])
        if any(run in named for run in meant):
            raise InputError(f"run {name!r} is both left out and taken back; choose one.")
        if not any(run["id"] in earlier for run in meant):
            listed = ", ".join(f"{run.run_id} ({run.label})" for run in before.left_out)
            raise InputError(
                f"run {name!r} is not left out, so it cannot be taken back; "
                f"{campaign['name']} leaves out {listed or 'no run'}."
            )
        for run in meant:
            left_out.pop(run["id"], None)
    return _in_order(left_out)


def _left_out(run: RunRow, reason: str | None) -> LeftOut:
    return LeftOut(run_id=run["id"], label=run["label"], reason=reason)


def _in_order(by_id: Mapping[int, LeftOut]) -> list[LeftOut]:
    return [by_id[run_id] for run_id in sorted(by_id)]


def _checked_reason(text: str | None) -> str | None:
    reason = printable(" ".join((text or "").split()))
    if len(reason) > _LONGEST_REASON:
        raise InputError(f"the reason is over {_LONGEST_REASON} characters long; shorten it.")
    return reason or None
