"""`tgalife endurance`: ASTM E1877 from known values."""

import math
from typing import Annotated

import typer

from tgalife.cli.output import AsJson, print_json
from tgalife.cli.quantities import (
    Life,
    ReferenceLife,
    ReferenceTemperature,
    ServiceTemperatures,
    quantity_option,
)
from tgalife.errors import refuse

# Far beyond any material, and they catch an energy given in J/mol.
_ENERGY_RANGE_KJ_PER_MOL = (1, 5000)


def endurance(
    energy: Annotated[float, typer.Option(metavar="KJ/MOL", help="The activation energy.")],
    rate: Annotated[float, typer.Option(metavar="K/MIN", help="The heating rate of one run.")],
    failure_temperature_c: Annotated[
        float,
        quantity_option(
            "--failure-temperature", "TEMPERATURE", "Where that run reached the level: 510, 783K."
        ),
    ],
    energy_sd: Annotated[
        float | None, typer.Option(metavar="KJ/MOL", help="The energy's standard deviation.")
    ] = None,
    life_h: Life = None,
    service_temperatures_c: ServiceTemperatures = None,
    reference_temperature_c: ReferenceTemperature = None,
    reference_life_h: ReferenceLife = None,
    as_json: AsJson = False,
) -> None:
    """Thermal index and life by ASTM E1877, from a known activation energy."""
    from tgalife.analysis.results.documents import to_document
    from tgalife.cli.terminal import show
    from tgalife.curve import ZERO_CELSIUS_K
    from tgalife.kinetics.standards.e1877 import EnduranceInputs, thermal_endurance
    from tgalife.reports.sections.e1877 import from_known_values

    problems = _number_problems(energy, energy_sd, rate)
    if (reference_temperature_c is None) != (reference_life_h is None):
        problems.append("--reference-temperature and --reference-life go together; give both.")
    refuse("endurance", problems)
    inputs = EnduranceInputs(
        energy_kj_per_mol=energy,
        energy_sd_kj_per_mol=energy_sd,
        rate_k_per_min=rate,
        failure_temperature_k=failure_temperature_c + ZERO_CELSIUS_K,
        index_life_h=life_h or 60000,
        reference_temperature_k=(
            None if reference_temperature_c is None else reference_temperature_c + ZERO_CELSIUS_K
        ),
        reference_life_h=reference_life_h,
    )
    found = thermal_endurance(inputs, service_temperatures_c or ())
    if as_json:
        print_json(to_document(found))
    else:
        show(from_known_values(found))


def _number_problems(energy: float, energy_sd: float | None, rate: float) -> list[str]:
    problems = []
    low, high = _ENERGY_RANGE_KJ_PER_MOL
    if not low <= energy <= high:
        problems.append(f"--energy is {energy:g}; give kJ/mol, from {low} to {high}.")
    if energy_sd is not None and not 0 <= energy_sd <= high:
        problems.append(f"--energy-sd is {energy_sd:g}; give kJ/mol, from 0 to {high}.")
    if not 0 < rate < math.inf:
        problems.append(f"--rate is {rate:g}; give a heating rate in K/min above zero.")
    return problems
