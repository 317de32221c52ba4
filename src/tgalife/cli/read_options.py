"""The options of every command that reads curves. Each matches a keyword of `tgalife.read`."""

import glob
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from tgalife.errors import InputError, refuse

if TYPE_CHECKING:
    from tgalife.curve import Curve

_T = TypeVar("_T")


def _unit(choices: str) -> Any:
    return typer.Option(metavar="UNIT", help=f"{choices}; overrides the header.")


Unit = Annotated[str | None, typer.Option(metavar="UNIT", help="Overrides the header.")]
Column = Annotated[str | None, typer.Option(metavar="COLUMN", help="Heading, or number from 1.")]


@dataclass(frozen=True)
class ReadFlags:
    time_unit: Annotated[str | None, _unit("s, min or h")] = None
    temperature_unit: Annotated[str | None, _unit("C, K or F")] = None
    mass_unit: Annotated[str | None, _unit("mg, ug, g or %")] = None
    time_column: Column = None
    temperature_column: Column = None
    mass_column: Column = None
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
    segment: Annotated[
        list[int] | None,
        typer.Option(
            metavar="N", help="Instead of the main loss, as inspect numbers it: once, or for each."
        ),
    ] = None
    sheet: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A workbook's sheet, or its number: once, or for each."),
    ] = None

    def read(self, files: list[Path], blank: bool = False) -> list["Curve"]:
        """Reports the problems of all the files together."""
        from tgalife.formats.reader import read

        options: dict[str, Any] = {**asdict(self), "blank": blank}
        paths = [path for file in files for path in _expand(file)]
        rates = _one_each("--rate", options.pop("rate"), paths)
        masses = _one_each("--sample-mass", options.pop("sample_mass"), paths)
        segments = _one_or_each("--segment", options.pop("segment"), paths)
        sheets = _one_or_each("--sheet", options.pop("sheet"), paths)
        curves, problems, seen = [], [], set()
        for path, rate, mass, segment, sheet in zip(
            paths, rates, masses, segments, sheets, strict=True
        ):
            if (path.resolve(), sheet) in seen:
                problems.append(
                    f"{path}: given twice, which would narrow the interval; name it once."
                )
                continue
            seen.add((path.resolve(), sheet))
            options |= {"segment": segment, "sheet": sheet}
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


def _one_or_each(flag: str, values: list[_T] | None, paths: list[Path]) -> list[_T | None]:
    return _one_each(flag, values * len(paths) if values and len(values) == 1 else values, paths)


def _one_each(flag: str, values: list[_T] | None, paths: list[Path]) -> list[_T | None]:
    if values and len(values) != len(paths):
        raise InputError(
            f"there are {len(paths)} files but {len(values)} of {flag}; "
            "give it once for each file, in the same order."
        )
    return list(values) if values else [None] * len(paths)
