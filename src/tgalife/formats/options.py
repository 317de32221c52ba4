"""What a user may tell the reader where a file does not say it."""

import math
from dataclasses import dataclass

from tgalife.errors import InputError
from tgalife.formats.rates import StatedRate


@dataclass(frozen=True)
class ReadOptions:
    """A column is given by its heading, or by its number counted from 1."""

    time_unit: str | None = None
    temperature_unit: str | None = None
    mass_unit: str | None = None
    time_column: str | int | None = None
    temperature_column: str | int | None = None
    mass_column: str | int | None = None
    rate_k_per_min: float | None = None
    sample_mass_mg: float | None = None
    segment: int | None = None
    sheet: str | int | None = None
    blank: bool = False
    stated_rate: StatedRate | None = None  # not from the user: what the file says of this run

    def __post_init__(self) -> None:
        for flag, value in ("--rate", self.rate_k_per_min), ("--sample-mass", self.sample_mass_mg):
            if value is not None and not (math.isfinite(value) and value > 0):
                raise InputError(f"{flag} is {value:g}; give a number above zero.")
