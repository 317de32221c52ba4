"""Activation energy against conversion, from curves."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, get_args

import numpy as np

from tgalife.analysis.runs import kelvin, name_of
from tgalife.analysis.settings import plain
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError, refuse
from tgalife.findings import Finding
from tgalife.kinetics.curves.crossing import still_losing
from tgalife.kinetics.curves.programme_window import programme_window
from tgalife.kinetics.curves.window import Basis, Window, find_window
from tgalife.kinetics.energy.isoconversional import (
    METHODS,
    RAMP_METHODS,
    Profile,
    most_loss,
    profiles,
)
from tgalife.replicates import MIN_DISTINCT_RATES

MAX_VALUES = 2000
NO_ENERGY = (
    "no level gives a positive activation energy. Use runs of one material at three or more "
    "distinct heating rates or hold temperatures, and set the window about their loss."
)

_Finder = Callable[[Curve, Basis, float | None, float | None], Window]


def isoconversional(
    curves: Iterable[Curve],
    *,
    method: str = "advanced_vyazovkin",
    levels_percent: Iterable[float] = range(1, 100),
    basis: Basis = "mass",
    from_c: float | None = None,
    to_c: float | None = None,
) -> Profile:
    """Activation energy with a 95 % interval at each level; NaN where a run does not reach it.

    "ofw", "kas" and "starink" need ramps. "friedman", "vyazovkin" and "advanced_vyazovkin" follow
    the measured temperature, so holds and mixed programmes work too. `basis`, `from_c` and `to_c`
    are as for `analyze`. Warns if a run ends within its step on basis "step". Raises InputError.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"the method is {method!r}; choose one of {', '.join(METHODS)}.")
    percent = numbers("levels_percent", levels_percent, 0, 100)
    if not percent.size:
        raise InputError("levels_percent is empty; give a list such as [5, 10].")
    runs = curve_list("curves", curves)
    finder = find_window if method in RAMP_METHODS else programme_window
    windows = run_windows(runs, basis, from_c, to_c, finder)
    for finding in unfinished_steps(runs, windows, basis):
        warnings.warn(finding.message, stacklevel=2)
    profile = profiles(windows, percent / 100, [method])[method]
    if np.isnan(profile.energy_kj_per_mol).all():
        raise InputError(f"Cannot analyse: {_why_empty(windows, percent, method)}")
    return profile


def _why_empty(windows: Sequence[Window], percent: Floats, method: str) -> str:
    if (most := 100 * max(most_loss(windows), 0)) <= percent.min():
        return f"one run loses only {most:.3g} %. Choose lower levels, or leave it out."
    holds = f" {method} needs ramps; for holds, choose advanced_vyazovkin."
    return NO_ENERGY + (holds if method in RAMP_METHODS else "")


def numbers(name: str, values: Any, low: float, high: float = math.inf) -> Floats:
    """A caller's list of numbers, each strictly between the limits."""
    if isinstance(values, str) or not np.iterable(values):
        raise InputError(f"{name} is {values!r}; give a list of numbers.")
    listed = []
    for value in map(plain, values):
        if not (isinstance(value, float) and low < value < high):
            below = f" and below {high:g}" if high < math.inf else ""
            raise InputError(f"{name} holds {value!r}; give numbers above {low:g}{below}.")
        listed.append(value)
        if len(listed) > MAX_VALUES:
            raise InputError(f"{name} holds more than {MAX_VALUES:,} values; give fewer.")
    return np.array(listed)


def curve_list(name: str, curves: Iterable[Curve]) -> list[Curve]:
    listed = list(curves) if np.iterable(curves) else None
    if listed is None or not all(isinstance(curve, Curve) for curve in listed):
        raise InputError(f"{name} must be a list of Curve; read each file with tgalife.read.")
    return listed


def run_windows(
    curves: Sequence[Curve],
    basis: Basis,
    from_c: float | None,
    to_c: float | None,
    finder: _Finder = programme_window,
) -> list[Window]:
    """Reports the problems of all the runs together."""
    if basis not in get_args(Basis):
        raise InputError(f"the basis is {basis!r}; choose mass or step.")
    ends_c = numbers("the window", [c for c in (from_c, to_c) if c is not None], -ZERO_CELSIUS_K)
    if ends_c.size == 2 and ends_c[1] <= ends_c[0]:
        raise InputError(f"the window runs from {from_c:g} to {to_c:g} °C; end it above its start.")
    windows, problems = [], []
    for index, curve in enumerate(curves):
        try:
            windows.append(finder(curve, basis, kelvin(from_c), kelvin(to_c)))
        except InputError as error:
            problems.append(f"{name_of(index, curve)}: {error}")
    if len(curves) < MIN_DISTINCT_RATES:
        problems.append(
            f"three runs or more are needed, and there are {len(curves)}. "
            "Add runs at other heating rates or hold temperatures."
        )
    refuse("Cannot analyse", problems)
    return windows


def unfinished_steps(
    curves: Sequence[Curve], windows: Sequence[Window], basis: Basis
) -> Iterator[Finding]:
    for index, (curve, window) in enumerate(zip(curves, windows, strict=True)):
        if basis == "step" and still_losing(window):
            yield Finding(
                "run_incomplete",
                f"{name_of(index, curve)}: mass is still falling fast where the window ends, so "
                "its levels are shares of an unfinished step. Use basis mass.",
            )
