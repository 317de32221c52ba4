"""The campaign file: a material, a method and what to compute."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from tgalife.config.instruments import ExportFolder
from tgalife.config.lab import Lab
from tgalife.config.loading import (
    Celsius,
    Percent,
    Positive,
    Section,
    Text,
    parse_toml,
    suggestion,
    validate,
)
from tgalife.config.methods import Adaptive, Method
from tgalife.config.rte import CampaignRte, Details, Transitions
from tgalife.config.schedule import Schedule


class Material(Transitions):
    name: Text
    mass_mg: Annotated[Positive, Field(le=1e6)] = 10
    maker: Text | None = None
    lot: Text | None = None
    composition: Text | None = None
    sample_names: Text | None = None  # a pattern, for the exports of a watched folder


class Analysis(Section):
    """The keyword arguments of `tgalife.analyze`, but for the material's transitions."""

    level_percent: Percent = 5
    basis: Literal["mass", "step"] = "mass"
    from_c: Celsius | None = None
    to_c: Celsius | None = None
    service_temperatures_c: tuple[Celsius, ...] = ()
    life_h: Positive = 60_000
    reference_temperature_c: Celsius | None = None
    reference_life_h: Positive | None = None
    lower_energy_kj_per_mol: Positive | None = None
    next_runs_h: Positive = 16

    @model_validator(mode="after")
    def _whole_pairs(self) -> Self:
        if (self.reference_temperature_c is None) != (self.reference_life_h is None):
            raise ValueError("needs reference_temperature_c and reference_life_h together")
        if self.from_c is not None and self.to_c is not None and self.to_c <= self.from_c:
            raise ValueError("has to_c at or below from_c; raise it")
        return self


class Campaign(Schedule):
    name: Text
    instrument: Text
    material: Material
    method: Method
    analysis: Annotated[Analysis, Field(validate_default=True)] = Analysis()
    rte: CampaignRte | None = None
    details: Details = Details()

    @field_validator("instrument")
    @classmethod
    def _in_lab(cls, name: str, info: ValidationInfo) -> str:
        lab: Lab | None = (info.context or {}).get("lab")
        if lab and name not in lab.instruments:
            remedy = suggestion(name, lab.instruments) if lab.instruments else "add it there"
            raise ValueError(f"is {name!r}, which is not in the lab file; {remedy}")
        return name

    @model_validator(mode="after")
    def _possible(self, info: ValidationInfo) -> Self:
        watched = isinstance((info.context or {}).get("limits"), ExportFolder)
        if watched and (self.repeat or getattr(self.method, "blanks", False)):
            raise ValueError("repeat and blanks are not for an export-folder; leave them out")
        steered = isinstance(self.method, Adaptive) or bool(vars(self.method).get("closing_hold_h"))
        if watched and steered:
            raise ValueError(
                "an export-folder cannot be steered; run a plain multi-rate campaign, whose result "
                "recommends the next runs and a hold"
            )
        if steered and self.analysis.basis == "step":
            raise ValueError(
                'adaptive ramps and a closing hold stop within the step, so use basis = "mass"'
            )
        return self

    @field_validator("analysis")
    @classmethod
    def _level_is_measured(cls, analysis: Analysis, info: ValidationInfo) -> Analysis:
        method = info.data.get("method")
        if method is None or (stop := method.stop_at_loss_percent) is None:
            return analysis
        if analysis.basis == "step":
            raise ValueError(
                'has basis = "step", which needs whole runs; drop stop_at_loss_percent'
            )
        if analysis.level_percent >= stop:
            raise ValueError(
                f"has level_percent = {analysis.level_percent:g}, which is never reached by runs "
                f"that stop at {stop:g} %; lower it or raise method.stop_at_loss_percent"
            )
        return analysis


def parse_campaign(text: str, source: object, lab: Lab) -> Campaign:
    data = parse_toml(text, source)
    limits = lab.instruments.get(str(data.get("instrument")))
    return validate(Campaign, data, source, lab=lab, limits=limits)
