"""The options of every command that reads curves. Each matches a keyword of `tgalife.read`."""

import glob
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tgalife.errors import InputError, refuse

if TYPE_CHECKING:
    from tgalife.curve import Curve


def _unit(choices: str) -> Any:
    return typer.Option(metavar="UNIT", help=f"{choices}; overrides the header.")


_Column = Annotated[str | None, typer.Option(metavar="COLUMN", help="Heading, or number from 1.")]


@dataclass(frozen=True)
class ReadFlags:
    time_unit: Annotated[str | None, _unit("s, min or h")] = None
    temperature_unit: Annotated[str | None, _unit("C, K or F")] = None
    mass_unit: Annotated[str | None, _unit("mg, ug, g or %")] = None
    time_column: _Column = None
    temperature_column: _Column = None
    mass_column: _Column = None
    rate: Annotated[
        list[float] | None,
        typer.Option(
            metavar="K/MIN", help="For files with no time column: once for each, in order."
        ),
    ] = None
    sample_mass: Annotated[
        list[float] | None,
        typer.Option(
            metavar="MG", help="For a mass in % or counted from zero: once for each file."
        ),
    ] = None

    def read(self, files: list[Path]) -> list["Curve"]:
        """Reports the problems of all the files together."""
        from tgalife.formats.reader import read

        options = asdict(self)
        paths = [path for file in files for path in _expand(file)]
        rates = _one_each("--rate", options.pop("rate"), paths)
        masses = _one_each("--sample-mass", options.pop("sample_mass"), paths)
        curves, problems, seen = [], [], set()
        for path, rate, mass in zip(paths, rates, masses, strict=True):
            if path.resolve() in seen:
                problems.append(
                    f"{path}: given twice, which would narrow the interval; name it once."
                )
                continue
            seen.add(path.resolve())
            try:
                curves.append(read(path, rate_k_per_min=rate, sample_mass_mg=mass, **options))
            except InputError as error:
                problems.append(str(error))
        refuse("Cannot read", problems)
        return curves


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
