"""Values with 95 % intervals, and the straight-line fit that they come from."""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache

from scipy.special import stdtrit

from tgalife.curve import Floats

_LOG_LARGEST = math.log(sys.float_info.max)


@dataclass(frozen=True)
class Estimate:
    """A value and its 95 % intervals. None is unbounded, or too large for a float.

    `low` and `high` cover the scatter. The overall limits add the errors of instrument and model,
    and are None too in a value that no TGA measured.
    """

    value: float | None
    stderr: float | None
    low: float | None
    high: float | None
    overall_low: float | None = None
    overall_high: float | None = None

    def holds_overall(self, number: float | None) -> bool:
        """False where there is no overall interval."""
        if number is None or self.overall_low is None:
            return False
        return self.overall_low <= number <= (self.overall_high or math.inf)


def exp_or_none(logarithm: float) -> float | None:
    return math.exp(logarithm) if logarithm < _LOG_LARGEST else None


def exp_capped(logarithm: float) -> float:
    """For a factor that must be a number, however absurd. The cap leaves room to round it."""
    return math.exp(min(logarithm, 700))


@dataclass(frozen=True)
class Line:
    """A least-squares line, held about its centre, where height and slope are independent."""

    x_mean: float
    y_mean: float
    slope: float
    y_mean_stderr: float
    slope_stderr: float
    student_t: float  # for 95 %, on n − 2 degrees of freedom

    def at(self, x: float) -> float:
        return self.y_mean + self.slope * (x - self.x_mean)

    def stderr_at(self, x: float) -> float:
        return math.hypot(self.y_mean_stderr, self.slope_stderr * (x - self.x_mean))

    def interval_of_x(self, y: float) -> tuple[float, float] | None:
        """Where the 95 % band meets y (Fieller); None when the slope could be zero."""
        firmness = self.slope**2 - (self.student_t * self.slope_stderr) ** 2
        if firmness <= 0:
            return None
        rise = y - self.y_mean
        centre = self.x_mean + self.slope * rise / firmness
        spread = math.hypot(rise * self.slope_stderr, math.sqrt(firmness) * self.y_mean_stderr)
        half = self.student_t * spread / firmness
        return centre - half, centre + half


@lru_cache(maxsize=256)
def student_t(freedom: float) -> float:
    """For a 95 % interval."""
    return float(stdtrit(freedom, 0.975))


def fit_line(x: Floats, y: Floats) -> Line:
    """Needs three points or more, not all at one x."""
    dx, dy = x - x.mean(), y - y.mean()
    spread = float(dx @ dx)
    slope = float(dx @ dy) / spread
    residuals = dy - slope * dx
    variance = float(residuals @ residuals) / (x.size - 2)
    return Line(
        x_mean=float(x.mean()),
        y_mean=float(y.mean()),
        slope=slope,
        y_mean_stderr=math.sqrt(variance / x.size),
        slope_stderr=math.sqrt(variance / spread),
        student_t=student_t(x.size - 2),
    )
