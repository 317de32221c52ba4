"""A campaign file's [material] and [analysis]. The whole file is `acquisition.campaign_file`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tgalife.config.loading import (
    Celsius,
    Percent,
    Positive,
    Section,
    Text,
)
from tgalife.config.rte import Transitions

Atmosphere = Literal["air", "oxygen", "nitrogen", "argon", "helium", "vacuum"]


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
    corrections: Annotated[bool, Field(strict=True)] = True
    service_atmosphere: Atmosphere = "air"

    @model_validator(mode="after")
    def _whole_pairs(self) -> Self:
        if (self.reference_temperature_c is None) != (self.reference_life_h is None):
            raise ValueError("needs reference_temperature_c and reference_life_h together")
        if self.from_c is not None and self.to_c is not None and self.to_c <= self.from_c:
            raise ValueError("has to_c at or below from_c; raise it")
        return self
