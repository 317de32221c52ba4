"""Flynn and Dickens' checks on whether one activation energy can be carried to service."""

from collections.abc import Sequence
from dataclasses import dataclass

from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.diagnostics.budget import ErrorBudget, error_budget
from tgalife.kinetics.diagnostics.low_conversion import LowConversion, low_conversion
from tgalife.kinetics.diagnostics.plot import IsoconversionalPlot, isoconversional_plot
from tgalife.kinetics.diagnostics.rate_curves import rate_curve
from tgalife.kinetics.diagnostics.varied_rate import VariedRate, varied_rate

__all__ = ["Diagnostics", "diagnose", "rate_curve"]


@dataclass(frozen=True)
class Diagnostics:
    isoconversional_plot: IsoconversionalPlot
    varied_rate: VariedRate
    low_conversion: tuple[LowConversion, ...]  # one a run
    error_budget: tuple[ErrorBudget, ...]  # empty unless every run reaches the level on a ramp


def diagnose(
    windows: Sequence[Window],
    level: float,
    energy_kj_per_mol: float,
    stderr_kj_per_mol: float,
    service_temperatures_k: Sequence[float],
) -> Diagnostics:
    """`level` is a share, 0 to 1, and the energy is the one found there."""
    plot, test_k = isoconversional_plot(windows, level)
    return Diagnostics(
        plot,
        varied_rate(windows),
        tuple(low_conversion(index, window) for index, window in enumerate(windows)),
        tuple(
            error_budget(energy_kj_per_mol, stderr_kj_per_mol, test_k, service_k)
            for service_k in service_temperatures_k
            if test_k is not None
        ),
    )
