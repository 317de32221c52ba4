"""The result of a campaign, as it goes into the store and as it comes out.

Documents of earlier versions are read into these classes, so a field that is added needs a default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from pydantic.json_schema import SkipJsonSchema

from tgalife.analysis.results.lifetime import HoldTest, Result, RunSummary
from tgalife.analysis.results.rating import Rating
from tgalife.analysis.settings import Settings
from tgalife.config.rte import Details


@dataclass(frozen=True)
class StoredMaterial:
    """The campaign's `[material]`. One that was made of imported files has only a name."""

    name: str
    mass_mg: float | None = None
    maker: str | None = None
    lot: str | None = None
    composition: str | None = None
    sample_names: str | None = None
    melting_point_c: float | None = None
    glass_transition_c: float | None = None


@dataclass(frozen=True)
class LeftOut:
    run_id: int
    label: str
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class StoredSettings(Settings):
    without_runs: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class StoredRun(RunSummary):
    run_id: int
    blank_run_id: int | None = None


@dataclass(frozen=True, kw_only=True)
class StoredHold(HoldTest):
    run_id: int
    blank_run_id: int | None = None


@dataclass(frozen=True, kw_only=True)
class CampaignResult(Result):
    """An analysis, with what the campaign says of its material and its runs."""

    settings: StoredSettings
    runs: tuple[StoredRun, ...]
    holds: tuple[StoredHold, ...] = ()
    material: StoredMaterial
    method_settings: Mapping[str, object] | None = None  # `[method]`, whose keys go by its kind
    details: Details = field(default_factory=Details)
    rte: Rating | None = None
    left_out: tuple[LeftOut, ...] = ()
    settings_reason: str | None = None  # why they differ from the campaign file's

    @property
    def can_be_extended(self) -> bool:
        """It recommends runs, and is not of imported files, which have no instrument."""
        advice = self.next_runs
        return bool(self.method_settings and advice and (advice.ramps or advice.hold))

    @property
    def sources(self) -> dict[int, StoredRun | StoredHold]:
        """What it rests on, by `curve_index`. That has gaps where the analysis dropped a curve."""
        entries: list[StoredRun | StoredHold] = [*self.runs, *self.holds]
        return {entry.curve_index: entry for entry in entries}


@dataclass(frozen=True, kw_only=True)
class StoredResult(CampaignResult):
    id: int
    campaign: str
    campaign_id: int
    created_at: datetime
    version: str  # of the program that made it
    document: SkipJsonSchema[Mapping[str, object]] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """All that was stored, also keys that this version does not know."""
        return dict(self.document)


@dataclass(frozen=True, kw_only=True)
class UnreadableResult:
    """It keeps its place in listings, with whatever could be read of its document."""

    id: int
    campaign: str
    campaign_id: int
    created_at: datetime
    unreadable: str  # why, and what to do
    document: SkipJsonSchema[Mapping[str, object]] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {**self.document, "unreadable": self.unreadable}
