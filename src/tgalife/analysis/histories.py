"""A caller's service conditions as temperature histories, each with its name."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from tgalife.analysis.settings import numbers
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError
from tgalife.kinetics.life import history

_LONGEST_H = 1e15


def hours(name: str, values: Iterable[float]) -> Floats:
    return numbers(f"the list of {name}", values, 0, _LONGEST_H)


def constant(temperatures_c: Iterable[float]) -> Iterator[tuple[str, history.History]]:
    for at_k in _kelvins(temperatures_c):
        yield f"{at_k - ZERO_CELSIUS_K:g} °C", history.cycle(np.array([3600.0]), np.array([at_k]))


def cycled(cycle: Iterable[tuple[float, float]]) -> Iterator[tuple[str, history.History]]:
    try:
        steps = [(duration_h, at_c) for duration_h, at_c in cycle]
    except (TypeError, ValueError):
        raise InputError("cycle must be (hours, °C) pairs, such as [(8, 120), (16, 25)].") from None
    if steps:
        durations_h, steps_c = zip(*steps, strict=True)
        yield "cycle", history.cycle(3600 * hours("steps", durations_h), _kelvins(steps_c))


def logged(
    log: tuple[ArrayLike, ArrayLike] | None, repeats: bool
) -> Iterator[tuple[str, history.History]]:
    if log is None:
        if repeats:
            raise InputError("there is no log to repeat; give one.")
        return
    try:
        time_s, temperature_k = log
    except (TypeError, ValueError):
        raise InputError("log must be two arrays: time_s and temperature_k.") from None
    checked = Curve(time_s, temperature_k, time_s, "log")
    if checked.time_s[-1] == checked.time_s[0]:
        raise InputError("no time passes in the log; check its time column.")
    name = "repeated log" if repeats else "log"
    yield name, history.logged(checked.time_s, checked.temperature_k, repeats)


def _kelvins(values_c: Iterable[float]) -> Floats:
    return numbers("the list of temperatures", values_c, -ZERO_CELSIUS_K) + ZERO_CELSIUS_K
