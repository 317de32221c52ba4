"""How an estimate is put into words, wherever it is shown."""

import math
from typing import NamedTuple

from tgalife.kinetics.estimates import Estimate
from tgalife.rounding import duration, plus_minus, significant

INTERVAL = "95 % interval"
OVERALL = "Overall 95 % interval"


class Worded(NamedTuple):
    """A value and its 95 % interval, rounded to what the interval supports."""

    value: str
    interval: str

    @property
    def in_line(self) -> str:
        if self.interval in ("unknown", "unbounded"):
            return f"{self.value} (interval {self.interval})"
        return f"{self.value} ({self.interval})"


def overall(estimate: Estimate, is_assured: bool = True, best: float | None = None) -> Estimate:
    """With its overall limits in place of the scatter's, if its result has such."""
    if not is_assured:
        return estimate
    value = estimate.value if best is None else best
    return Estimate(value, estimate.stderr, estimate.overall_low, estimate.overall_high)


def interval_name(is_assured: bool) -> str:
    return OVERALL if is_assured else INTERVAL


def quantity(estimate: Estimate, unit: str = "", least_decimals: int = 0) -> Worded:
    """For an energy, a temperature or a parameter."""
    value, low, high = estimate.value, estimate.low, estimate.high
    if value is None:
        return Worded("none", "-")
    if low == high:  # both unbounded, or no deviation was given
        return Worded(f"{value:.1f} {unit}".strip(), "unbounded" if estimate.stderr else "unknown")
    half = math.inf if low is None or high is None else (high - low) / 2
    supported = 0 if half >= 3 else 1 if half >= 0.1 else 2
    decimals = max(supported, least_decimals)

    def text(number: float | None) -> str:
        return "unbounded" if number is None else f"{number:.{decimals}f}"

    interval = f"{text(low)} to {text(high)}"
    if high is not None:
        interval = f"{interval} {unit}".strip()
    return Worded(f"{text(value)} {unit}".strip(), interval)


def life(life_h: Estimate | None) -> Worded:
    if life_h is None:
        return Worded("never reached", "")
    value, low, high = (duration(hours, _digits(life_h)) for hours in _numbers(life_h))
    return Worded(value, f"{low} to {high}")


def time_to_level(time_h: Estimate | None, in_a_log: bool = False) -> Worded:
    """As a life, but a log that is not repeated may end before the level."""
    if time_h is None:
        return life(None)
    value, low, high = (
        "after the log" if in_a_log and hours is None else duration(hours, _digits(time_h))
        for hours in _numbers(time_h)
    )
    return Worded(value, "" if time_h.low is None else f"{low} to {high}")


def loss(percent: Estimate, most_percent: float) -> Worded:
    """`most_percent` is as far as the runs can tell."""
    value, low, high = (
        f"over {most_percent:.3g}" if number is None else significant(number, _digits(percent))
        for number in _numbers(percent)
    )
    return Worded(f"{value} %", "" if percent.low is None else f"{low} to {high} %")


def shift_factor(factor: Estimate) -> Worded:
    value, low, high = (
        "unbounded" if number is None else significant(number, 3) for number in _numbers(factor)
    )
    return Worded(value, f"{low} to {high}" if factor.stderr else "reference")


def symmetric(estimate: Estimate | None) -> str:
    """With the interval's half-width, where a table has no room for its ends."""
    return plus_minus(estimate.value, estimate.high) if estimate else "-"


def logged(estimate: Estimate, form: str) -> str:
    """In a fixed format, since scripts read the results log."""
    value, low, high = ("?" if n is None else format(n, form) for n in _numbers(estimate))
    return f"{value} ({low} to {high})"


def _numbers(estimate: Estimate) -> tuple[float | None, float | None, float | None]:
    return estimate.value, estimate.low, estimate.high


def _digits(estimate: Estimate) -> int:
    low, high = estimate.low, estimate.high
    return 3 if low and high and high < 1.2 * low else 2
