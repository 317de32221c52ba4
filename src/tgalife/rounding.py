"""Numbers for people: as many digits as the interval supports, in units that can be pictured."""

import math

HOURS_PER_YEAR = 8766.0  # 365.25 days

_UNITS = ((2 * HOURS_PER_YEAR, HOURS_PER_YEAR, "years"), (1000, 24, "days"), (1, 1, "h"))
_SHORT_UNITS = ((1 / 60, 1 / 60, "min"), (0, 1 / 3600, "s"))


def significant(value: float, digits: int) -> str:
    if not 1e-3 <= abs(value) < 1e7:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}" if value else "0"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def duration(hours: float | None, digits: int = 3) -> str:
    if hours is None:
        return "over 1e300 years"
    size, unit = next((size, unit) for low, size, unit in _UNITS + _SHORT_UNITS if hours >= low)
    return f"{significant(hours / size, digits)} {unit}"


def plus_minus(value: float | None, high: float | None) -> str:
    """For a value whose interval is symmetric, and ends at `high`."""
    if value is None or high is None:
        return "-"
    decimals = 0 if high - value >= 3 else 1
    return f"{value:.{decimals}f} ± {high - value:.{decimals}f}"
