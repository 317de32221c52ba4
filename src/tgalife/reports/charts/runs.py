"""Charts of the readings themselves."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.settings import Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.errors import InputError
from tgalife.kinetics.curves.window import find_window
from tgalife.kinetics.diagnostics import rate_curve
from tgalife.reports.layout import Chart, Series
from tgalife.reports.sections.evidence import by_index
from tgalife.reports.wording import file_name

TEMPERATURE = "Temperature, °C"
_DRAWN, _DIFFERENTIATED = 1000, 6000  # readings of a run


def rate_labels(result: Result) -> dict[int, str]:
    """For each ramp by its curve's index, slowest first. Replicates share a label."""
    rates = {run.curve_index: rate for run in result.runs if (rate := run.heating_rate_k_per_min)}
    labels = {}
    for index in sorted(rates, key=lambda index: rates[index]):
        rounded = float(f"{rates[index]:.2g}")
        labels[index] = f"{rounded:g} K/min"
    return labels


def run_charts(result: Result, curves: Sequence[Curve]) -> Iterator[Chart]:
    labels = rate_labels(result) if curves and not result.within_run else {}
    numbered = by_index(result, curves)
    if ramps := [(label, numbered[index]) for index, label in labels.items()]:
        series = [_mass(label, _thinned(curve, _DRAWN), False) for label, curve in ramps]
        caption = "Each ramp's mass, as a share of its first reading."
        yield Chart("thermograms", "Thermograms", caption, TEMPERATURE, "Mass, %", series)
        yield from _conversion_charts(result.settings, ramps)
    if others := [_thinned(c, _DRAWN) for index, c in numbered.items() if index not in labels]:
        yield from _time_charts(others, result.method)


def spaced(size: int, most: int = _DRAWN) -> NDArray[np.intp]:
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)


def _thinned(curve: Curve, most: int) -> Curve:
    kept = spaced(len(curve), most)
    columns = (curve.time_s[kept], curve.temperature_k[kept], curve.mass_mg[kept])
    return Curve(*columns, curve.source, curve.info)


def _mass(label: str, curve: Curve, by_time: bool) -> Series:
    x = (curve.time_s - curve.time_s[0]) / 3600 if by_time else curve.temperature_k - ZERO_CELSIUS_K
    # A balance may still read zero when the record starts.
    largest_mg = float(np.abs(curve.mass_mg).max()) or 1.0
    start_mg = curve.mass_mg[0] if curve.mass_mg[0] > largest_mg / 2 else largest_mg
    return Series(label, x, 100 * curve.mass_mg / start_mg, source=curve.source)


def _conversion_charts(settings: Settings, ramps: list[tuple[str, Curve]]) -> Iterator[Chart]:
    ends = (settings.from_c, settings.to_c)
    from_k, to_k = (None if end_c is None else end_c + ZERO_CELSIUS_K for end_c in ends)
    losses: list[Series] = []
    rates: list[Series] = []
    for label, curve in ramps:
        with suppress(InputError):  # thinning may leave a narrow window too few readings
            window = find_window(_thinned(curve, _DIFFERENTIATED), settings.basis, from_k, to_k)
            if found := rate_curve(window):
                for series, shares in ((losses, found.loss), (rates, found.loss_per_k)):
                    percent = 100 * np.array(shares)
                    series.append(Series(label, found.temperature_c, percent, source=curve.source))
    if not rates:
        return
    drawn = ""
    if len(rates) < len(ramps):
        drawn = f" {len(rates)} of {len(ramps)} ramps have enough readings."
    caption = (
        f"Loss within the window before corrections, as a share of the {settings.basis}.{drawn}"
    )
    yield Chart("conversion", "Conversion", caption, TEMPERATURE, "α, %", losses)
    caption = f"One process keeps its shape as the heating rate moves its peak.{drawn}"
    yield Chart("rate-of-loss", "Rate of loss", caption, TEMPERATURE, "dα/dT, %/K", rates)


def _time_charts(curves: list[Curve], method: str) -> Iterator[Chart]:
    masses = [_mass(file_name(c.source) or f"run {n}", c, True) for n, c in enumerate(curves, 1)]
    caption = "Mass as a share of the first reading."
    yield Chart(
        "mass-against-time", "Thermograms against time", caption, "Time, h", "Mass, %", masses
    )
    series = [
        Series(mass.label, mass.x, curve.temperature_k - ZERO_CELSIUS_K, source=curve.source)
        for mass, curve in zip(masses, curves, strict=True)
    ]
    title, caption = "Temperature programme", "The sample's temperature, as measured."
    if method == "factor-jump":
        title, caption = "Factor-jump plateaus", "Each jump between plateaus gives a value of E."
    yield Chart("temperature-against-time", title, caption, "Time, h", TEMPERATURE, series)
