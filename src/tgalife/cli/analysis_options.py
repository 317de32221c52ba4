"""The options of every command that analyses. Each matches a keyword of `tgalife.analyze`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from tgalife.cli.quantities import (
    Life,
    ReferenceLife,
    ReferenceTemperature,
    ServiceTemperatures,
    quantity_option,
)


@dataclass(frozen=True)
class AnalysisOptions:
    level_percent: Annotated[
        float | None,
        typer.Option("--level", metavar="PERCENT", help="The loss that ends the life; usually 5."),
    ] = None
    service_temperatures_c: ServiceTemperatures = None
    life_h: Life = None
    basis: Annotated[
        str | None,
        typer.Option(
            metavar="mass|step", help="The level is a share of the mass, or of the window's loss."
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
    reference_temperature_c: ReferenceTemperature = None
    reference_life_h: ReferenceLife = None
    lower_energy_kj_per_mol: Annotated[
        float | None,
        typer.Option(
            "--lower-energy", metavar="KJ/MOL", help="What E might fall to below the evidence."
        ),
    ] = None
    melting_point_c: Annotated[
        float | None, quantity_option("--melting-point", "TEMPERATURE", "The material's.")
    ] = None
    glass_transition_c: Annotated[
        float | None, quantity_option("--glass-transition", "TEMPERATURE", "The material's.")
    ] = None
    next_runs_h: Annotated[
        float | None,
        quantity_option("--next-runs", "DURATION", "Recommend further runs that take this; 16h."),
    ] = None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value not in (None, [])}
