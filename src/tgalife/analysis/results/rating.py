"""The result of `rte`. Its fields are the keys of its JSON form."""

from dataclasses import dataclass
from typing import Any, Literal

from tgalife.analysis.results.documents import SCHEMA, to_document
from tgalife.config.rte import Details
from tgalife.findings import Finding
from tgalife.kinetics.estimates import Estimate
from tgalife.version import VERSION


@dataclass(frozen=True, kw_only=True)
class RatedMaterial:
    """As its table in the file gave it, with what its TGA result adds."""

    name: str | None
    family: str | None
    melting_point_c: float | None
    glass_transition_c: float | None
    oven_temperature_c: float
    oven_life_h: float
    oven_life_sd_h: float | None
    energy_kj_per_mol: float
    energy_sd_kj_per_mol: float | None
    energy_source: str
    campaign: int | str | None
    result_id: int | None


@dataclass(frozen=True, kw_only=True)
class RatedReference(RatedMaterial):
    thermal_index_c: float
    conventionally_aged: bool | None
    tested_alike: bool | None
    oven_energy_kj_per_mol: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rating:
    """What needs a reference is None without one."""

    schema: int = SCHEMA
    version: str = VERSION
    kind: Literal["rte"] = "rte"
    ti_a_c: Estimate
    rte_a_c: Estimate | None
    hic_a_k: Estimate | None
    reference_life_h: Estimate | None
    thermal_class: str | None  # also None below the lowest class
    candidate: RatedMaterial
    reference: RatedReference | None
    details: Details
    verdict: str
    findings: tuple[Finding, ...]
    simulated: bool

    @property
    def is_assured(self) -> bool:
        """False in a result of version 0.1.0, which has no overall intervals."""
        return self.ti_a_c.overall_low is not None

    @property
    def materials(self) -> dict[str, RatedMaterial]:
        """By their roles."""
        if self.reference is None:
            return {"candidate": self.candidate}
        return {"candidate": self.candidate, "reference": self.reference}

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return dict(to_document(self))
