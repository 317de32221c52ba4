"""The options of every command that analyses. Each matches a keyword of `tgalife.analyze`."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tgalife.cli.quantities import (
    Life,
    ReferenceLife,
    ReferenceTemperature,
    ServiceTemperatures,
    quantity_option,
)
from tgalife.errors import InputError

if TYPE_CHECKING:
    from tgalife.config.campaign import Analysis
    from tgalife.config.rte import Transitions
    from tgalife.kinetics.curves.window import Basis

_BASES: "tuple[Basis, ...]" = ("mass", "step")

Level = Annotated[
    float | None,
    typer.Option("--level", metavar="PERCENT", help="The loss that ends the life; usually 5."),
]
MeltingPoint = Annotated[
    float | None, quantity_option("--melting-point", "TEMPERATURE", "The material's.")
]
GlassTransition = Annotated[
    float | None, quantity_option("--glass-transition", "TEMPERATURE", "The material's.")
]


@dataclass(frozen=True)
class Window:
    basis: "Basis"
    from_c: float | None
    to_c: float | None
    corrections: bool
    service_atmosphere: str


_AUTOMATIC = Window("mass", None, None, True, "air")


@dataclass(frozen=True)
class WindowOptions:
    basis: Annotated[
        str | None,
        typer.Option(
            metavar="mass|step", help="A level is a share of the mass, or of the window's loss."
        ),
    ] = None
    from_c: Annotated[
        float | None,
        quantity_option("--from", "TEMPERATURE", "Window start; by default the main segment's."),
    ] = None
    to_c: Annotated[
        float | None,
        quantity_option("--to", "TEMPERATURE", "Window end; by default the main segment's."),
    ] = None

    corrections: Annotated[
        bool | None,
        typer.Option(
            "--corrections/--no-corrections",
            help="For buoyancy, drift, moisture, mass and calibration; on unless turned off.",
            show_default=False,
        ),
    ] = None
    service_atmosphere: Annotated[
        str | None, typer.Option(metavar="GAS", help="What the material serves in; air.")
    ] = None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value not in (None, [])}

    def not_given(self) -> list[str]:
        return [key for key in asdict(self) if key not in self.given()]

    def over(self, stored: "Analysis | None") -> Window:
        """What is not given is as a stored campaign has it."""
        start = stored or _AUTOMATIC
        return Window(
            basis=start.basis if self.basis is None else _basis(self.basis),
            from_c=start.from_c if self.from_c is None else self.from_c,
            to_c=start.to_c if self.to_c is None else self.to_c,
            corrections=start.corrections if self.corrections is None else self.corrections,
            service_atmosphere=self.service_atmosphere or start.service_atmosphere,
        )


def _basis(text: str) -> "Basis":
    for basis in _BASES:
        if basis == text:
            return basis
    raise InputError(f"the basis is {text!r}; choose mass or step.")


@dataclass(frozen=True)
class TransitionOptions:
    melting_point_c: MeltingPoint = None
    glass_transition_c: GlassTransition = None

    def not_given(self) -> list[str]:
        return [key for key, value in asdict(self).items() if value is None]

    def over(self, stored: "Transitions | None") -> "TransitionOptions":
        """What is not given is as a stored campaign has it."""
        if stored is None:
            return self
        return replace(self, **{key: getattr(stored, key) for key in self.not_given()})


@dataclass(frozen=True)
class AnalysisOptions(WindowOptions):
    level_percent: Level = None
    service_temperatures_c: ServiceTemperatures = None
    life_h: Life = None
    reference_temperature_c: ReferenceTemperature = None
    reference_life_h: ReferenceLife = None
    lower_energy_kj_per_mol: Annotated[
        float | None,
        typer.Option(
            "--lower-energy", metavar="KJ/MOL", help="What E might fall to below the evidence."
        ),
    ] = None
    melting_point_c: MeltingPoint = None
    glass_transition_c: GlassTransition = None
    next_runs_h: Annotated[
        float | None,
        quantity_option("--next-runs", "DURATION", "Recommend further runs that take this; 16h."),
    ] = None
