"""What an error in the activation energy does to a life carried from test to service."""

import math
from dataclasses import dataclass

from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.estimates import exp_or_none
from tgalife.kinetics.integral import R


@dataclass(frozen=True)
class ErrorBudget:
    """None is unbounded, or too large for a float."""

    service_temperature_c: float
    test_temperature_c: float
    acceleration: float | None  # life in service over life at the test temperature
    life_factor: float | None  # E ± 2σ multiplies or divides the life by this
    needed_stderr_kj_per_mol: float | None  # the σ that moves the rate by the tolerance
    hottest_test_c: float | None  # from which E − 2σ shortens the life by the tolerance


def error_budget(
    energy_kj_per_mol: float,
    stderr_kj_per_mol: float,
    test_k: float,
    service_k: float,
    tolerance: float = 0.25,
) -> ErrorBudget:
    lever = 1000 * (1 / service_k - 1 / test_k) / R  # ln(life) for each kJ/mol
    hottest_inverse_k = 0.0
    if stderr_kj_per_mol > 0:
        hottest_inverse_k = 1 / service_k + R * math.log1p(-tolerance) / (2000 * stderr_kj_per_mol)
    return ErrorBudget(
        service_temperature_c=float(service_k - ZERO_CELSIUS_K),
        test_temperature_c=float(test_k - ZERO_CELSIUS_K),
        acceleration=exp_or_none(energy_kj_per_mol * lever),
        life_factor=exp_or_none(2 * stderr_kj_per_mol * abs(lever)),
        needed_stderr_kj_per_mol=float(math.log1p(tolerance) / abs(lever)) if lever else None,
        hottest_test_c=(
            float(1 / hottest_inverse_k - ZERO_CELSIUS_K) if hottest_inverse_k > 0 else None
        ),
    )
