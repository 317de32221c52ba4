"""What the user asks of an analysis, and what is wrong with it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

import numpy as np

from tgalife.config.campaign import Atmosphere
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.errors import InputError, refuse
from tgalife.kinetics.curves.window import Basis

_NUMBERS = (float, int, Real)  # the first two only because they are quicker to test
SUBJECT = "Cannot analyse"
MAX_VALUES = 2000
ATMOSPHERES = get_args(Atmosphere)


@dataclass(frozen=True)
class Settings:
    level_percent: float = 5.0
    service_temperatures_c: tuple[float, ...] = ()
    life_h: float = 60_000.0
    basis: Basis = "mass"
    from_c: float | None = None
    to_c: float | None = None
    reference_temperature_c: float | None = None
    reference_life_h: float | None = None
    lower_energy_kj_per_mol: float | None = None
    melting_point_c: float | None = None
    glass_transition_c: float | None = None
    next_runs_h: float = 16.0
    corrections: bool = True
    service_atmosphere: str = "air"

    @property
    def level(self) -> float:
        """As a share, 0 to 1."""
        return self.level_percent / 100

    @property
    def service_k(self) -> float | None:
        """The coldest that was asked for."""
        coldest_c = min(self.service_temperatures_c, default=None)
        return None if coldest_c is None else coldest_c + ZERO_CELSIUS_K

    def problems(self) -> Iterator[str]:
        if not _within(self.level_percent, 0, 100):
            yield f"the level is {self.level_percent!r}; give a percentage above 0 and below 100."
        if self.basis not in get_args(Basis):
            yield f"the basis is {self.basis!r}; choose mass or step."
        for name, value in self._given_temperatures():
            if not _within(value, -ZERO_CELSIUS_K, math.inf):
                yield f"{name} is {value!r}; give a number of °C above absolute zero."
        if not _within(self.life_h, 0, math.inf):
            yield f"the life is {self.life_h!r}; give a number of hours above zero."
        if self.reference_life_h is not None and not _within(self.reference_life_h, 0, math.inf):
            yield f"the reference life is {self.reference_life_h!r}; give hours above zero."
        if (self.reference_life_h is None) != (self.reference_temperature_c is None):
            yield "a relative index needs a reference temperature and a reference life; give both."
        if (lower := self.lower_energy_kj_per_mol) is not None and not _within(lower, 0, math.inf):
            yield f"the lower energy is {lower!r}; give kJ/mol above zero."
        if not _within(self.next_runs_h, 0, math.inf):
            yield f"the time for the next runs is {self.next_runs_h!r}; give hours above zero."
        if not isinstance(self.corrections, bool):
            yield f"corrections is {self.corrections!r}; give True or False."
        if self.service_atmosphere not in ATMOSPHERES:
            choices = ", ".join(ATMOSPHERES)
            yield f"the service atmosphere is {self.service_atmosphere!r}; choose from {choices}."
        start, end = self.from_c, self.to_c
        if isinstance(start, float) and isinstance(end, float) and start >= end:
            yield f"the window runs from {start:g} to {end:g} °C; make it end above its start."

    def _given_temperatures(self) -> Iterable[tuple[str, float]]:
        optional = {
            "the window's start": self.from_c,
            "the window's end": self.to_c,
            "the reference temperature": self.reference_temperature_c,
            "the melting point": self.melting_point_c,
            "the glass transition": self.glass_transition_c,
        }
        yield from ((name, value) for name, value in optional.items() if value is not None)
        yield from (("a service temperature", value) for value in self.service_temperatures_c)


def settings_from(
    subject: str = SUBJECT, service_temperatures_c: Iterable[float] = (), **given: object
) -> Settings:
    """From a caller's keywords. Raises InputError with all their problems."""
    if isinstance(service_temperatures_c, str) or not np.iterable(service_temperatures_c):
        raise InputError("service_temperatures_c must be a list of numbers, such as [300].")
    settings = Settings(
        service_temperatures_c=tuple(map(plain, service_temperatures_c)),
        **{name: plain(value) for name, value in given.items()},
    )
    refuse(subject, list(settings.problems()))
    return settings


def numbers(name: str, values: Iterable[float], low: float, high: float = math.inf) -> Floats:
    """A caller's list of numbers, each strictly between the limits."""
    if isinstance(values, str) or not np.iterable(values):
        raise InputError(f"{name} is {values!r}; give a list of numbers.")
    is_short_range = isinstance(values, range) and 0 < len(values[: MAX_VALUES + 1]) <= MAX_VALUES
    if is_short_range and low < min(values) and max(values) < high:  # quick, for the default levels
        return np.array(values, dtype=np.float64)
    listed = []
    for value in map(plain, values):
        if not _within(value, low, high):
            below = f" and below {high:g}" if high < math.inf else ""
            raise InputError(f"{name} holds {value!r}; give numbers above {low:g}{below}.")
        listed.append(value)
        if len(listed) > MAX_VALUES:
            raise InputError(f"{name} holds more than {MAX_VALUES:,} values; give fewer.")
    return np.array(listed)


def plain(value: object) -> Any:
    """Any kind of number, numpy's too, as a float that JSON takes; the rest as it is."""
    return float(value) if isinstance(value, _NUMBERS) and not isinstance(value, bool) else value


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, float) and low < value < high
