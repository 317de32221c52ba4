"""`tgalife analyze`: files to a lifetime, with no store."""

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tgalife.cli import read_options
from tgalife.cli.output import AsJson, print_json
from tgalife.cli.quantities import (
    Life,
    ReferenceLife,
    ReferenceTemperature,
    ServiceTemperatures,
    quantity_option,
)
from tgalife.cli.show_result import show_result
from tgalife.errors import InputError, refuse

if TYPE_CHECKING:
    from tgalife.curve import Curve


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Runs at three or more heating rates.")
    ],
    level: Annotated[
        float, typer.Option(metavar="PERCENT", help="The loss that ends the life.")
    ] = 5,
    service_temperatures_c: ServiceTemperatures = None,
    life_h: Life = 60000,
    basis: Annotated[
        str,
        typer.Option(
            metavar="mass|step", help="The level is a share of the mass, or of the window's loss."
        ),
    ] = "mass",
    from_c: Annotated[
        float | None,
        quantity_option("--from", "TEMPERATURE", "Window start; by default the main segment's."),
    ] = None,
    to_c: Annotated[
        float | None,
        quantity_option("--to", "TEMPERATURE", "Window end; by default the main segment's."),
    ] = None,
    reference_temperature_c: ReferenceTemperature = None,
    reference_life_h: ReferenceLife = None,
    time_unit: read_options.TimeUnit = None,
    temperature_unit: read_options.TemperatureUnit = None,
    mass_unit: read_options.MassUnit = None,
    time_column: read_options.TimeColumn = None,
    temperature_column: read_options.TemperatureColumn = None,
    mass_column: read_options.MassColumn = None,
    rates: Annotated[
        list[float] | None,
        typer.Option(
            "--rate",
            metavar="K/MIN",
            help="For files with no time column: once for each, in order.",
        ),
    ] = None,
    sample_masses: Annotated[
        list[float] | None,
        typer.Option(
            "--sample-mass",
            metavar="MG",
            help="For a mass counted from zero: once for each file, in order.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Activation energy, lifetimes and thermal index from measured files."""
    from tgalife.analysis import api

    paths = [path for file in files for path in _expand(file)]
    curves = _read_all(
        paths,
        _one_each("--rate", rates, paths),
        _one_each("--sample-mass", sample_masses, paths),
        time_unit=time_unit,
        temperature_unit=temperature_unit,
        mass_unit=mass_unit,
        time_column=time_column,
        temperature_column=temperature_column,
        mass_column=mass_column,
    )
    result = api.analyze(
        curves,
        level_percent=level,
        service_temperatures_c=service_temperatures_c or (),
        life_h=life_h,
        basis=basis,
        from_c=from_c,
        to_c=to_c,
        reference_temperature_c=reference_temperature_c,
        reference_life_h=reference_life_h,
    )
    (print_json if as_json else show_result)(result.to_dict())


def _expand(file: Path) -> list[Path]:
    """Windows shells hand over `*.csv` as it is."""
    matches = [] if file.exists() else glob.glob(str(file))  # noqa: PTH207 (may be absolute)
    return sorted(map(Path, matches)) or [file]


def _one_each(flag: str, values: list[float] | None, paths: list[Path]) -> list[float | None]:
    if values and len(values) != len(paths):
        raise InputError(
            f"there are {len(paths)} files but {len(values)} of {flag}; "
            "give it once for each file, in the same order."
        )
    return list(values) if values else [None] * len(paths)


def _read_all(
    paths: list[Path], rates: list[float | None], masses: list[float | None], **options: Any
) -> list["Curve"]:
    from tgalife.formats.reader import read

    curves, problems, seen = [], [], set()
    for path, rate, mass in zip(paths, rates, masses, strict=True):
        if path.resolve() in seen:
            problems.append(f"{path}: given twice, which would narrow the interval; name it once.")
            continue
        seen.add(path.resolve())
        try:
            curves.append(read(path, rate_k_per_min=rate, sample_mass_mg=mass, **options))
        except InputError as error:
            problems.append(str(error))
    refuse("Cannot analyse", problems)
    return curves
