"""What IEC TS 60216-7-1 needs: an oven point for the candidate, and a reference material."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from tgalife.config.loading import (
    Celsius,
    NotNegative,
    Positive,
    Section,
    Text,
    parse_toml,
    read_text,
    validate,
)

Energy = Annotated[Positive, Field(ge=10, le=2000)]
Prose = Annotated[str, Field(max_length=5000)]


class Details(Section):
    """What a report must state and only its author knows."""

    specimens: Prose | None = None
    property: Prose | None = None
    end_point: Prose | None = None
    test_method: Prose | None = None
    oven_type: Prose | None = None
    air_exchange: Prose | None = None
    ageing_results: Prose | None = None
    crucibles: Prose | None = None
    deviations: Prose | None = None
    prepared_by: Prose | None = None


class Transitions(Section):
    melting_point_c: Celsius | None = None
    glass_transition_c: Celsius | None = None


class OvenPoint(Section):
    oven_temperature_c: Celsius
    oven_life_h: Positive
    oven_life_sd_h: NotNegative | None = None
    family: Text | None = None


class Aged(OvenPoint, Transitions):
    """A material's E is typed in, or is that of a stored campaign's latest result."""

    name: Text | None = None
    energy_kj_per_mol: Energy | None = None
    energy_sd_kj_per_mol: NotNegative | None = None
    campaign: Text | Annotated[int, Field(strict=True)] | None = None

    @model_validator(mode="after")
    def _one_energy(self) -> Self:
        if (self.energy_kj_per_mol is None) == (self.campaign is None):
            raise ValueError("needs either energy_kj_per_mol or campaign, not both")
        if self.campaign is not None and self.energy_sd_kj_per_mol is not None:
            raise ValueError("takes E's deviation from its campaign; drop energy_sd_kj_per_mol")
        return self


class Reference(Aged):
    thermal_index_c: Celsius
    oven_energy_kj_per_mol: Energy | None = None  # the slope of its conventional ageing
    conventionally_aged: bool | None = None
    tested_alike: bool | None = None


class CampaignRte(OvenPoint):
    """In a campaign file, whose own material is the candidate."""

    reference: Reference | None = None


class RteFile(Section):
    candidate: Aged
    reference: Reference | None = None
    details: Details = Details()


def load_rte(path: Path) -> RteFile:
    return validate(RteFile, parse_toml(read_text(path), path), path)
