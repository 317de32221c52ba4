"""The options of every command that reads curves. They match the keywords of `tgalife.read`."""

import glob
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tgalife.errors import InputError, refuse

if TYPE_CHECKING:
    from tgalife.curve import Curve


def _unit(choices: str) -> Any:
    return typer.Option(metavar="UNIT", help=f"{choices}; overrides the header.")


Unit = Annotated[str | None, typer.Option(metavar="UNIT", help="Overrides the header.")]
Column = Annotated[str | None, typer.Option(metavar="COLUMN", help="Heading, or number from 1.")]


@dataclass(frozen=True)
class ReadFlags:
    time_unit: Annotated[str | None, _unit("s, min or h")] = None
    temperature_unit: Annotated[str | None, _unit("C, K or F")] = None
    mass_unit: Annotated[str | None, _unit("mg, ug, g, % or conversion")] = None
    time_column: Column = None
    temperature_column: Column = None
    mass_column: Column = None
    rate: Annotated[
        list[float] | None,
        typer.Option(
            metavar="K/MIN", help="With no time column: once for each file, or for each run."
        ),
    ] = None
    sample_mass: Annotated[
        list[float] | None,
        typer.Option(metavar="MG", help="For a mass in % or from zero: once for each file or run."),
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

    run: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this run of a file with several, or its number."),
    ] = None

    def read(self, files: list[Path], blank: bool = False) -> list["Curve"]:
        return [curve for _, curve in self.read_with_paths(files, blank)]

    def read_with_paths(self, files: list[Path], blank: bool = False) -> list[tuple[Path, "Curve"]]:
        """Every run of every file. Reports the problems of all the files together."""
        from tgalife.formats.batch import EachRun, File, read_files
        from tgalife.formats.options import ReadOptions
        from tgalife.formats.source import load

        paths = [path for file in files for path in _expand(file)]
        sheets = _one_or_each("--sheet", self.sheet, paths)
        given = Counter((path.resolve(), sheet) for path, sheet in zip(paths, sheets, strict=True))
        twice = {
            path: None
            for path, sheet in zip(paths, sheets, strict=True)
            if given[path.resolve(), sheet] > 1
        }
        problem = "given twice, which would narrow the interval; name it once."
        refuse("Cannot read", [f"{path}: {problem}" for path in twice])
        options = ReadOptions(
            time_unit=self.time_unit,
            temperature_unit=self.temperature_unit,
            mass_unit=self.mass_unit,
            time_column=self.time_column,
            temperature_column=self.temperature_column,
            mass_column=self.mass_column,
            blank=blank,
        )
        each = EachRun(self.rate or (), self.sample_mass or (), self.segment or (), self.run or ())
        sources = [
            File(str(path), partial(load, path), sheet)
            for path, sheet in zip(paths, sheets, strict=True)
        ]
        return [(Path(file.source), curve) for file, curve in read_files(sources, options, each)]

    def shared(self) -> "ReadFlags":
        """For blanks and holds: the options that go file by file count only the runs' files."""
        return replace(self, rate=None, sample_mass=None, segment=None, sheet=None, run=None)


def apart(curves: list["Curve"]) -> tuple[list["Curve"], list["Curve"]]:
    """The samples' runs, and those that their files call blanks."""
    blanks = [curve for curve in curves if curve.info.is_blank]
    return [curve for curve in curves if not curve.info.is_blank], blanks


def _expand(file: Path) -> list[Path]:
    """Windows shells hand over `*.csv` as it is."""
    matches = [] if file.exists() else glob.glob(str(file))  # noqa: PTH207 (may be absolute)
    return sorted(map(Path, matches)) or [file]


def _one_or_each(flag: str, values: list[str] | None, paths: list[Path]) -> list[str | None]:
    if not values or len(values) == 1:
        return [values[0] if values else None] * len(paths)
    if len(values) != len(paths):
        raise InputError(
            f"there are {len(paths)} files but {len(values)} of {flag}; "
            "give it once for each file, in the same order."
        )
    return list(values)
