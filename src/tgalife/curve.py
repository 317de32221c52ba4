"""One run's readings, as the readers and the store hand them to the analysis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tgalife.errors import InputError
from tgalife.findings import Finding

Floats = NDArray[np.float64]

ZERO_CELSIUS_K = 273.15


@dataclass(frozen=True)
class VendorCalibration:
    """The temperature calibration that the instrument's own software had applied."""

    made_on: str | None  # as 2026-01-31
    gas: str | None
    pan: str | None
    points_c: tuple[tuple[float, float], ...]  # known and measured


@dataclass(frozen=True)
class CurveInfo:
    """What a file or the store says about a run, beside its numbers."""

    format: str | None = None
    sample_name: str | None = None
    sample_mass_mg: float | None = None
    gas: str | None = None
    programme: tuple[str, ...] = ()
    instrument: str | None = None
    sha256: str | None = None
    simulated: bool = False
    drift_ug_per_h: float = 2.0  # what the balance is good for
    temperature_uncertainty_k: float = 0.5  # of the calibration; one run cannot show it
    mass_is_relative: bool = False  # the file gave only %, so `mass_mg` holds % and not mg
    segment: int | None = None  # to analyse instead of the main loss, counted from 1
    columns: tuple[str, ...] = ()  # where in the file each quantity stands, in words
    assumptions: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    run_on: str | None = None  # as 2026-01-31
    pan: str | None = None  # its type
    vendor_calibration: VendorCalibration | None = None
    flow_ml_per_min: float | None = None  # over the sample, without the balance's purge
    part: str | None = None  # which of its file's runs this is, if the file holds several
    is_blank: bool = False  # the file says that the pan was empty
    blank_subtracted: bool = False  # the file held its own


class Curve:
    """Time, sample temperature and mass of one run. Time may repeat but never runs backwards."""

    def __init__(
        self,
        time_s: ArrayLike,
        temperature_k: ArrayLike,
        mass_mg: ArrayLike,
        source: str = "",
        info: CurveInfo | None = None,
    ) -> None:
        self.source = source
        self.info = info or CurveInfo()
        self.time_s = self._column("time_s", time_s)
        self.temperature_k = self._column("temperature_k", temperature_k)
        self.mass_mg = self._column("mass_mg", mass_mg)
        sizes = (self.time_s.size, self.temperature_k.size, self.mass_mg.size)
        if len(set(sizes)) > 1:
            raise self._error(f"time_s, temperature_k and mass_mg have {sizes} values; match them.")
        if sizes[0] < 2:
            raise self._error("a curve needs at least two readings.")
        if (back := self.time_s[1:] < self.time_s[:-1]).any():
            raise self._error(
                f"time runs backwards after reading {back.argmax() + 1}; sort by time."
            )
        if self.temperature_k.min() <= 0:
            raise self._error("temperature_k is not above zero; give kelvin, not °C.")

    def _column(self, name: str, values: ArrayLike) -> Floats:
        try:
            column = np.array(values, dtype=np.float64)
        except (TypeError, ValueError):
            raise self._error(f"{name} must hold numbers only.") from None
        if column.ndim != 1:
            raise self._error(f"{name} must be one list of numbers, not of shape {column.shape}.")
        if not (finite := np.isfinite(column)).all():
            bad = finite.argmin() + 1
            raise self._error(f"{name} is not finite at reading {bad}; drop such readings.")
        column.flags.writeable = False
        return column

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.source or 'Curve'}: {problem}")

    def __len__(self) -> int:
        return self.time_s.size

    def __repr__(self) -> str:
        return f"Curve({self.source!r}, {len(self)} readings)"
