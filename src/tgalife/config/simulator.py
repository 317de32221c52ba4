"""Settings of a simulated instrument and its material."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from tgalife.config.loading import NotNegative, Number, Positive, Section, suggestion


class Reaction(Section):
    energy_kj_per_mol: Annotated[Positive, Field(le=2000)]
    prefactor_per_s: Positive
    order: Annotated[Number, Field(ge=0, le=5)] = 1
    share: Annotated[Number, Field(ge=0, le=1)] | None = None


# Energies are published values. PTFE's prefactor follows from TA Instruments' note TA125; the
# others are chosen to put the loss in each polymer's usual range.
PRESETS = {
    "ptfe": (Reaction(energy_kj_per_mol=346.21, prefactor_per_s=2.118e19),),
    "pctfe": (Reaction(energy_kj_per_mol=239.0, prefactor_per_s=2.8e15),),
    "polystyrene": (Reaction(energy_kj_per_mol=187.9, prefactor_per_s=6e11),),
    "polystyrene-oxygen": (Reaction(energy_kj_per_mol=90.0, prefactor_per_s=1.8e5),),
    # Invented, to resemble hard and soft segments that go in turn.
    "polyurethane": (
        Reaction(energy_kj_per_mol=130, prefactor_per_s=1.5e9, share=0.35),
        Reaction(energy_kj_per_mol=210, prefactor_per_s=2e13, share=0.6),
    ),
}


class Fault(Section):
    kind: Literal[
        "drop", "late", "garble", "split", "unplug", "restart", "sensor_break", "sensor_frozen",
        "stuck_heater", "dead_heater", "gas_loss", "overload", "jam", "empty_pan",
    ]  # fmt: skip
    at_s: NotNegative = 0
    for_s: Positive | None = None  # for ever by default
    share: Annotated[Number, Field(gt=0, le=1)] = 1  # of the replies
    part: Literal["balance", "furnace", "gas", "thermocouple"] | None = None  # all by default

    def is_active(self, now_s: float) -> bool:
        return self.at_s <= now_s and (self.for_s is None or now_s < self.at_s + self.for_s)


class Simulator(Section):
    seed: int = 0
    speed: Positive | None = None
    preset: str | None = None
    scheme: Literal["independent", "competing", "consecutive"] = "independent"
    reactions: tuple[Reaction, ...] = ()
    moisture_percent: Annotated[NotNegative, Field(lt=100)] = 0
    mass_noise_ug: NotNegative = 1.0
    drift_ug_per_h: NotNegative = 0.5
    buoyancy_ug: Number = 10.0
    temperature_noise_k: NotNegative = 0.02
    temperature_scatter_k: NotNegative = 0.1
    sensor_lag_s: NotNegative = 0
    bubbles: bool = False
    faults: tuple[Fault, ...] = ()

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, name: str) -> str:
        if name.lower() not in PRESETS:
            raise ValueError(f"is {name!r}; {suggestion(name, PRESETS)}")
        return name.lower()

    @model_validator(mode="after")
    def _one_material(self) -> Self:
        if self.preset and self.reactions:
            raise ValueError("has both preset and reactions; keep one")
        total = sum(reaction.share or 0 for reaction in self.reactions)
        if self.scheme != "competing" and total > 1 + 1e-9:
            raise ValueError(f"has shares that add up to {total:g}; keep them within 1")
        return self

    def reactions_of(self, material_name: str) -> tuple[Reaction, ...]:
        """The stated reactions, else the preset of the material's name, else PTFE's."""
        return self.reactions or PRESETS.get(self.preset or material_name.lower(), PRESETS["ptfe"])
