"""What is known of the instrument beside the runs: blanks, a calibration, and stated errors."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

from tgalife.analysis.results.calibration import Calibration, load_calibration
from tgalife.analysis.runs import curve_list
from tgalife.config.instruments import StatedErrors
from tgalife.config.loading import validate
from tgalife.curve import Curve
from tgalife.errors import InputError

GivenCalibration = Calibration | str | os.PathLike[str] | None


class InstrumentKeywords(TypedDict):
    """As `analyze`, `predict`, `fit` and `isoconversional` take them."""

    blanks: list[Curve]
    calibration: GivenCalibration
    instrument_errors: dict[str, float]


@dataclass(frozen=True)
class Known:
    blanks: tuple[Curve, ...] = ()
    calibration: Calibration | None = None
    stated: StatedErrors = field(default_factory=StatedErrors)

    def drift_ug_per_h(self, curve: Curve) -> float:
        """A run that we drove carries what the lab file said at the time."""
        is_stated = "drift_ug_per_h" in self.stated.model_fields_set
        drift = self.stated.drift_ug_per_h if is_stated else curve.info.drift_ug_per_h
        return drift * math.sqrt(2) if self.blanks else drift  # a blank drifts too


NOTHING_KNOWN = Known()


def known_from(
    blanks: Iterable[Curve],
    calibration: GivenCalibration,
    instrument_errors: Mapping[str, float] | None,
) -> Known:
    """From a caller's keywords. Raises InputError."""
    if isinstance(calibration, str | os.PathLike):
        calibration = load_calibration(Path(calibration))
    if not isinstance(calibration, Calibration | None):
        raise InputError("calibration must be what `calibrate` gives, or the path of its file.")
    if not isinstance(instrument_errors, Mapping | None):
        raise InputError('instrument_errors must be a dict, such as {"lag_sd_s": 3}.')
    stated = NOTHING_KNOWN.stated
    if instrument_errors:
        stated = validate(StatedErrors, dict(instrument_errors), "the instrument's errors")
    return Known(tuple(curve_list("blanks", blanks)), calibration, stated)
