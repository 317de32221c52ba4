"""Read a file of any supported format into a curve."""

import hashlib
import os
from pathlib import Path

from tgalife.curve import Curve, CurveInfo
from tgalife.formats import trios
from tgalife.formats.delimited import read_delimited
from tgalife.formats.options import ReadOptions
from tgalife.formats.source import load, to_text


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
) -> Curve:
    """Read one run. Units and columns come from the header unless they are given here.

    A column is given by its heading or its number, counted from 1. `rate_k_per_min` stands in for
    a missing time column, and `sample_mass_mg` completes a mass in % or counted from zero.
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
    )
    return read_bytes(load(Path(path)), os.fspath(path), options)


def read_bytes(data: bytes, source: str, options: ReadOptions | None = None) -> Curve:
    """Read the content of a file; `source` names it in the curve and in messages."""
    text = to_text(data, source)
    info = CurveInfo(format="delimited", sha256=hashlib.sha256(data).hexdigest())
    reader = trios.read_text if trios.recognises(text) else read_delimited
    return reader(text, source, options or ReadOptions(), info)
