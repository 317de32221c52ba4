"""Read a file of any supported format into curves."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tgalife.curve import Curve
from tgalife.findings import Finding
from tgalife.formats.batch import EachRun, File, read_files
from tgalife.formats.contents import find_runs
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import read_parts
from tgalife.formats.source import load


def read(
    path: str | os.PathLike[str],
    *,
    time_unit: str | None = None,
    temperature_unit: str | None = None,
    mass_unit: str | None = None,
    time_column: str | int | None = None,
    temperature_column: str | int | None = None,
    mass_column: str | int | None = None,
    rate_k_per_min: float | None = None,
    sample_mass_mg: float | None = None,
    segment: int | None = None,
    sheet: str | int | None = None,
    blank: bool = False,
) -> Curve:
    """Read one run. Units and columns come from the header unless they are given here.

    A column is given by its heading or its number, counted from 1. `rate_k_per_min` stands in for
    a missing time column, and `sample_mass_mg` completes a mass in % or counted from zero.
    `segment` is the one to analyse, numbered as `tgalife inspect` shows; all readings are kept.
    `sheet` is the name or number of a workbook's sheet. A `blank` is an empty pan's run, whose mass
    starts at zero. Of several runs in the file, the first is read, with a finding; see `read_runs`.
    `curve.info` lists what was assumed and what is in doubt. Raises `InputError`.
    """
    options = ReadOptions(
        time_unit=time_unit,
        temperature_unit=temperature_unit,
        mass_unit=mass_unit,
        time_column=time_column,
        temperature_column=temperature_column,
        mass_column=mass_column,
        rate_k_per_min=rate_k_per_min,
        sample_mass_mg=sample_mass_mg,
        segment=segment,
        sheet=sheet,
        blank=blank,
    )
    return read_bytes(load(Path(path)), os.fspath(path), options)


def read_runs(
    path: str | os.PathLike[str],
    *,
    time_unit: str | None = None,
    temperature_unit: str | None = None,
    mass_unit: str | None = None,
    time_column: str | int | None = None,
    temperature_column: str | int | None = None,
    mass_column: str | int | None = None,
    rate_k_per_min: float | Sequence[float] | None = None,
    sample_mass_mg: float | Sequence[float] | None = None,
    segment: int | None = None,
    sheet: str | int | None = None,
    blank: bool = False,
) -> list[Curve]:
    """Read every run in a file: on its sheets, side by side, or in one long table.

    The options are those of `read`. `rate_k_per_min` and `sample_mass_mg` may also be a list with
    a value for each run. `curve.info.part` names a run within its file. Raises `InputError`.
    """
    options = ReadOptions(
        time_unit=time_unit,
        temperature_unit=temperature_unit,
        mass_unit=mass_unit,
        time_column=time_column,
        temperature_column=temperature_column,
        mass_column=mass_column,
        segment=segment,
        sheet=sheet,
        blank=blank,
    )
    each = EachRun(_listed(rate_k_per_min), _listed(sample_mass_mg))
    file = File(os.fspath(path), lambda: load(Path(path)))
    return [curve for _, curve in read_files([file], options, each, subject=None)]


def _listed(values: float | Sequence[float] | None) -> list[float]:
    return [] if values is None else np.ravel(values).astype(float).tolist()


def read_all_bytes(data: bytes, source: str, options: ReadOptions | None = None) -> list[Curve]:
    """Read the content of a file; `source` names it in the curves and in messages."""
    options = options or ReadOptions()
    parts = find_runs(data, source, options)
    return read_parts(parts, [options] * len(parts), source)


def read_bytes(data: bytes, source: str, options: ReadOptions | None = None) -> Curve:
    """The first run alone."""
    curve, *others = read_all_bytes(data, source, options)
    if others:
        message = (
            f'Read "{curve.info.part}", but "{others[0].info.part}" holds a run too. Read them all '
            "with read_runs, or choose with sheet or mass_column."
        )
        findings = (*curve.info.findings, Finding("other-tables", message))
        curve.source, curve.info = source, replace(curve.info, findings=findings)
    return curve
