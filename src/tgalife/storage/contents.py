"""What the JSON columns hold."""

from collections.abc import Sequence
from typing import Literal, NotRequired

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict


class StoredMaterial(TypedDict):
    name: str
    mass_mg: NotRequired[float]
    melting_point_c: NotRequired[float]
    glass_transition_c: NotRequired[float]
    maker: NotRequired[str]
    lot: NotRequired[str]
    composition: NotRequired[str]
    sample_names: NotRequired[str]


@with_config(ConfigDict(extra="allow"))
class StoredMethod(TypedDict):
    """The campaign file's [method]. Its other keys depend on the kind."""

    kind: str
    gas: str


class StoredAnalysis(TypedDict, total=False):
    """The campaign file's [analysis]."""

    level_percent: float
    basis: Literal["mass", "step"]
    from_c: float | None
    to_c: float | None
    service_temperatures_c: list[float]
    life_h: float
    reference_temperature_c: float | None
    reference_life_h: float | None
    lower_energy_kj_per_mol: float | None
    next_runs_h: float
    corrections: bool
    service_atmosphere: str


class StoredLeftOut(TypedDict):
    run_id: int
    label: str
    reason: str | None


class JobSettings(StoredAnalysis, total=False):
    """Only a job that a person asked for has these keys. Version 0.1.0 lacks the last two."""

    melting_point_c: float | None
    glass_transition_c: float | None
    without_runs: list[int]
    left_out: list[StoredLeftOut]
    reasons: dict[str, str]  # by the setting's key


class Definition(TypedDict):
    """A campaign file with its defaults. Imported files have only `material` and `analysis`."""

    material: StoredMaterial
    analysis: StoredAnalysis
    name: NotRequired[str]
    instrument: NotRequired[str]
    method: NotRequired[StoredMethod]
    rte: NotRequired[dict[str, object]]
    details: NotRequired[dict[str, object]]
    start: NotRequired[str]
    repeat: NotRequired[str | list[str]]
    timezone: NotRequired[str]
    grace_min: NotRequired[float]


class StoredPlan(TypedDict):
    """A `RunPlan`, which also reads its steps."""

    label: str
    steps: list[dict[str, object]]
    stop_at_loss_percent: float | None
    blank: bool
    needs_loss_percent: float
    is_closing_hold: bool
    later_s: float
    sample: NotRequired[str | None]
    is_extension: NotRequired[bool]


@with_config(ConfigDict(extra="allow"))
class RunInfo(TypedDict, total=False):
    """A run that we drove has the first three. One from a file has its name, and all of `CurveInfo`."""

    temperature_uncertainty_k: float
    drift_ug_per_h: float
    pan: str | None
    file: str
    sample_name: str | None
    gas: str | None
    mass_is_relative: bool
    sample_mass_mg: float | None
    programme: list[str]
    part: str | None
    is_blank: bool


class Readout(TypedDict):
    """What an instrument is doing."""

    state: str
    campaign_id: int | None
    campaign: str | None
    run_id: int | None
    run: str | None
    run_number: int | None
    run_count: int | None
    activity: str | None
    temperature_c: float | None
    mass_mg: float | None
    loss_percent: float | None
    time_left_s: float | None
    energy_kj_per_mol: dict[str, float | None] | None
    read_at: str | None


class Heartbeat(Readout):
    unsafe: str | None
    stalls: Sequence[tuple[str, str | None, str]]  # kind, instrument and message
