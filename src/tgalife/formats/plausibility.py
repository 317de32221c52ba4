"""Question readings that no thermobalance could have produced."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats.columns import Column

_POSSIBLE_K = (100.0, 3300.0)
_USUAL_K = (263.0, 2100.0)
_USUAL_K_PER_MIN = (0.002, 600.0)
_USUAL_MG = (0.02, 200_000.0)


def check_temperatures(
    temperature_k: Floats, lines: NDArray[np.int64], column: Column, source: str
) -> None:
    outside = (temperature_k < _POSSIBLE_K[0]) | (temperature_k > _POSSIBLE_K[1])
    if outside.any():
        at = int(outside.argmax())
        raise InputError(
            f"{source}, line {lines[at]}: {column}, read in {column.unit.symbol}, gives "
            f"{temperature_k[at] - ZERO_CELSIUS_K:.6g} °C, which no TGA reaches; correct the "
            "value, or the unit with --temperature-unit."
        )


def question(
    time_s: Floats, temperature_k: Floats, mass: Floats, relative: bool, lines: NDArray[np.int64]
) -> Iterator[Finding]:
    low_k, high_k = float(temperature_k.min()), float(temperature_k.max())
    if low_k < _USUAL_K[0] or high_k > _USUAL_K[1]:
        yield Finding(
            "implausible-temperature",
            f"The run spans {low_k - ZERO_CELSIUS_K:.0f} to {high_k - ZERO_CELSIUS_K:.0f} °C, "
            "beyond nearly every TGA. If the unit is wrong, give --temperature-unit.",
        )
    rate = _overall_rate(time_s, temperature_k)
    if rate is not None and not _USUAL_K_PER_MIN[0] <= rate <= _USUAL_K_PER_MIN[1]:
        yield Finding(
            "implausible-rate",
            f"The sample heats at about {rate:.3g} K/min, beyond nearly every TGA. "
            "If the unit of time is wrong, give --time-unit.",
        )
    start = float(np.median(mass[:3]))
    low, high = (50, 150) if relative else _USUAL_MG
    if not low <= start <= high:
        yield Finding(
            "implausible-mass",
            f"The mass starts at {start:.4g} {'%' if relative else 'mg'}. "
            "If the unit is wrong, give --mass-unit.",
        )
    for name, values, limit in ("temperature", temperature_k, 30), ("mass", mass, abs(start) / 10):
        if (at := _spike(values, limit)) is not None:
            yield Finding(
                "reading-spike",
                f"The {name} in line {lines[at]} lies far from the readings beside it. "
                "If the value is damaged, delete the row.",
            )


def _overall_rate(time_s: Floats, temperature_k: Floats) -> float | None:
    """K/min over the middle of the rise, where the run has a rise to speak of."""
    rise_k = float(temperature_k.max() - temperature_k[0])
    if rise_k < 20:
        return None
    a, b = (int(np.argmax(temperature_k >= temperature_k[0] + s * rise_k)) for s in (0.2, 0.9))
    minutes = float(time_s[b] - time_s[a - 1]) / 60
    return float(temperature_k[b] - temperature_k[a - 1]) / minutes if minutes else None


def _spike(values: Floats, limit: float) -> int | None:
    """The first reading that leaps away and straight back, or leaps at either end."""
    steps = np.diff(values)
    leaps = np.flatnonzero((steps > limit) | (steps < -limit))
    if not leaps.size or steps.size < 10:
        return None
    if leaps[0] == 0 and abs(steps[1]) < limit / 10:
        return 0
    back = (np.diff(leaps) == 1) & (steps[leaps[:-1]] * steps[leaps[1:]] < 0)
    if back.any():
        return int(leaps[back.argmax()]) + 1
    return steps.size if leaps[-1] == steps.size - 1 and abs(steps[-2]) < limit / 10 else None
