"""One correction of all the runs, and how a run's readings are changed."""

from dataclasses import dataclass, replace

from tgalife.analysis.runs import Run
from tgalife.curve import Floats


@dataclass(frozen=True)
class Stage:
    name: str
    description: str
    before: tuple[Run, ...]  # so that its effect on the life can be told


def with_temperature(run: Run, temperature_k: Floats) -> Run:
    """For all the run's readings, also outside its window."""
    readings = replace(run.window.readings, temperature_k=temperature_k)
    return replace(run, window=replace(run.window, readings=readings))


def with_mass(run: Run, mass_mg: Floats, start_mg: float) -> Run:
    """For all the run's readings, and `start_mg` at its window's start. The noise stays."""
    window = run.window
    basis_mg = start_mg
    if window.basis == "step":
        last = window.span.stop - 1
        end_mg = window.start_mg - window.basis_mg + mass_mg[last] - window.readings.mass_mg[last]
        basis_mg = start_mg - float(end_mg)
    if basis_mg <= 0:  # the whole step was the baseline's, and the run stays as it is
        return run
    changed = replace(
        window,
        readings=replace(window.readings, mass_mg=mass_mg),
        loss=(start_mg - mass_mg[window.span]) / basis_mg,
        loss_noise=window.loss_noise * window.basis_mg / basis_mg,
        start_mg=start_mg,
        basis_mg=basis_mg,
    )
    return replace(run, window=changed)
