"""The campaign file: a material, a method and what to compute."""

import operator
from functools import cache, reduce
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, create_model, field_validator, model_validator

from tgalife.acquisition.programmes.kinds import KINDS
from tgalife.acquisition.programmes.method import Method
from tgalife.config.campaign import Analysis, Material
from tgalife.config.instruments import VendorRun
from tgalife.config.lab import Lab
from tgalife.config.loading import Text, parse_toml, suggestion, validate
from tgalife.config.rte import CampaignRte, Details
from tgalife.config.schedule import Schedule
from tgalife.storage.contents import Definition


class Campaign(Schedule):
    """Make one with the functions below, which know the kinds of `method`."""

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
        watched = isinstance((info.context or {}).get("limits"), VendorRun)
        if watched and (self.repeat or self.method.has_blanks):
            raise ValueError(
                "repeat and blanks are not for an export-folder or trios; leave them out"
            )
        if self.method.chooses_runs and self.analysis.basis == "step":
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


def campaign_model() -> type[Campaign]:
    """With a `method` of any kind that is in the table."""
    return _model_for(*KINDS)


@cache
def _model_for(*kinds: type[Method]) -> type[Campaign]:
    any_kind = reduce(operator.or_, kinds, kinds[0])
    return create_model(
        "Campaign", __base__=Campaign, method=(any_kind, Field(discriminator="kind"))
    )


def parse_campaign(text: str, source: object, lab: Lab) -> Campaign:
    data = parse_toml(text, source)
    limits = lab.instruments.get(str(data.get("instrument")))
    return validate(campaign_model(), data, source, lab=lab, limits=limits)


def stored_campaign(definition: Definition) -> Campaign:
    """Without regard to an instrument's limits. Raises ValueError."""
    return campaign_model().model_validate(definition)
