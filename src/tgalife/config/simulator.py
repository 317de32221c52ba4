"""Settings of a simulated instrument and its material."""

import random
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from tgalife.config.loading import Celsius, NotNegative, Number, Positive, Section, Text, suggestion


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

# Inert, and magnetic below these temperatures. Real ones differ by lot.
CURIE_POINTS_C = {"alumel": 152.6, "nickel": 358.2, "perkalloy": 596.0, "iron": 770.0}


class Fault(Section):
    kind: Literal[
        "drop", "late", "garble", "split", "unplug", "restart", "sensor_break", "sensor_frozen",
        "stuck_heater", "dead_heater", "gas_loss", "overload", "jam", "empty_pan",
        "lost_request", "token_expired", "foreign_run", "stopped_by_hand", "run_error",
        "no_file", "bad_file",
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
    sample_lag_s: NotNegative = 0
    temperature_offset_k: Number = 0
    reaction_heat_j_per_g: Annotated[Number, Field(ge=-20_000, le=20_000)] = 0
    magnet_percent: Annotated[Number, Field(ge=-50, le=50)] = 2
    curie_points_c: dict[Text, Celsius] = {}  # noqa: RUF012 - pydantic copies defaults
    ordinary: bool = False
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

    @property
    def has_no_lag(self) -> bool:
        """As by default: a good, calibrated instrument whose thermocouple reads the sample."""
        return not (self.ordinary or self.sensor_lag_s or self.sample_lag_s)

    def as_built(self) -> Self:
        """An ordinary instrument's errors are drawn from the seed, but for those that are stated."""
        if not self.ordinary:
            return self
        draw = random.Random(f"{self.seed}/ordinary")
        lag_s = draw.gauss(0, 8)
        drawn = {
            "sample_lag_s": max(lag_s, 0),
            "sensor_lag_s": max(-lag_s, 0),
            "temperature_offset_k": draw.gauss(0, 2),
            "buoyancy_ug": draw.uniform(0, 180),  # up to 120 µg at 600 °C
            "drift_ug_per_h": 2.0,
            "temperature_scatter_k": 0.3,
        }
        stated = set(self.model_fields_set)
        if stated & {"sample_lag_s", "sensor_lag_s"}:
            stated |= {"sample_lag_s", "sensor_lag_s"}
        return self.model_copy(update={k: v for k, v in drawn.items() if k not in stated})

    def curie_c_of(self, material_name: str) -> float | None:
        """None unless it is a magnetic standard."""
        stated = {name.lower(): at_c for name, at_c in self.curie_points_c.items()}
        return (CURIE_POINTS_C | stated).get(material_name.lower())

    def reactions_of(self, material_name: str) -> tuple[Reaction, ...]:
        """The stated reactions, else the preset of the material's name, else PTFE's."""
        return self.reactions or PRESETS.get(self.preset or material_name.lower(), PRESETS["ptfe"])
