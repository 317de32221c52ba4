"""A property against time: the end point, the superposed curve, and doubts about both."""

from collections.abc import Iterator

import numpy as np

from tgalife.analysis.ageing.evidence import Evidence, celsius, shift_factors
from tgalife.analysis.results.ageing import MasterPoint, ShiftedOven, ShiftedReading, Superposition
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats.ageing_tables import AgeingTable
from tgalife.kinetics.ageing.arrhenius import Series
from tgalife.kinetics.ageing.superposition import (
    SHAPE_TERMS,
    EndPoint,
    Master,
    first_value,
    interpolated_life_h,
    superpose,
)

_LEVEL = 0.01  # specimens pulled together share errors, so 5 % would cry wolf
_LEAST_PROGRESS = 0.1  # towards the end point; less cannot place a curve along time


def from_property(table: AgeingTable, end: EndPoint) -> Evidence:
    _check(table, end)
    master = superpose(table.temperatures_k, table.times_h, table.values, end)
    levels, end_value = master.lives.temperatures_k, end.given(master.initial)
    longest_h = np.array([table.times_h[table.temperatures_k == t].max() for t in levels])
    reached = master.at(longest_h / np.exp(master.lives.log_h))
    progress = (reached - master.initial) / (end_value - master.initial)
    series = master.lives.only(levels[progress >= _LEAST_PROGRESS])
    if series.log_h.size < 2:
        raise InputError(
            f"{table.source}: the property moves towards {end_value:.4g} at fewer than two "
            "temperatures; age for longer, or give a nearer --end-point."
        )
    findings = list(_findings(table, master, float(progress.max())))
    for kelvin in np.setdiff1d(levels, series.temperatures_k):
        message = f"too little has changed at {celsius(kelvin):g} °C to give a shift factor."
        findings.append(Finding("too_little_ageing", message, "note"))
    life_is = f"time until {table.value_name or 'the property'} reaches {end_value:.4g}"
    if end.is_share:
        life_is += f" ({100 * end.value:g} % of its initial value)"
    return Evidence(
        table, series, life_is, findings, superposition=_superposition(table, master, series)
    )


def _check(table: AgeingTable, end: EndPoint) -> None:
    aged = table.times_h > 0
    needed = np.unique(table.temperatures_k[aged]).size + SHAPE_TERMS + 1
    if table.values.size < needed:
        raise InputError(f"{table.source}: superposition needs {needed} rows or more; add times.")
    initial = first_value(table.times_h, table.values)
    span = end.given(initial) - initial
    if not span or np.quantile((table.values[aged] - initial) / span, 0.9) < _LEAST_PROGRESS:
        raise InputError(
            f"{table.source}: the property starts near {initial:.4g} and does not move towards the "
            f"end point of {initial + span:.4g}; give --end-point as a share, such as 70%, or as "
            "a value that it approaches."
        )


def _findings(table: AgeingTable, master: Master, progress: float) -> Iterator[Finding]:
    if master.p_superposes is None:
        yield Finding("superposition_untested", "too few rows to test superposition; add times.")
    elif master.p_superposes < _LEVEL:
        yield Finding(
            "no_superposition",
            f"the curves differ in shape (p = {master.p_superposes:.1g}), so the chemistry differs "
            "between temperatures. Leave out the hottest oven, and analyse again.",
            "unreliable",
        )
    elif master.p_follows is not None and master.p_follows < _LEVEL:
        yield Finding(
            "master_curve_misfit",
            "the fitted curve misses the means by more than the replicates scatter. Look at the "
            "superposed curve, and compare the interpolated times with the fitted ones.",
        )
    if progress < 1:
        yield Finding(
            "end_point_not_reached",
            f"no oven got further than {100 * progress:.0f} % of the way to the end point, so the "
            "curve itself is extrapolated. Age for longer, or give a nearer --end-point.",
            "caution" if progress > 0.7 else "unreliable",
        )
    if table.times_h.min() > 0:
        yield Finding(
            "initial_value_fitted",
            f"no row is unaged, so the initial value, {master.initial:.4g}, is fitted. "
            "Add rows at time 0.",
        )


def _superposition(table: AgeingTable, master: Master, series: Series) -> Superposition:
    ovens: list[ShiftedOven] = []
    points: list[ShiftedReading] = []
    for kelvin, factor in zip(series.temperatures_k, shift_factors(series), strict=True):
        here = (table.temperatures_k == kelvin) & (table.times_h > 0)
        aged_h, values = table.times_h[here], table.values[here]
        at_c = celsius(kelvin)
        ovens.append(ShiftedOven(at_c, factor, interpolated_life_h(aged_h, values, master)))
        points += [
            ShiftedReading(at_c, float(time_h * factor.value), float(value))
            for time_h, value in zip(aged_h, values, strict=True)
        ]
    shifted_h = [point.shifted_time_h for point in points]
    times_h = np.geomspace(min(shifted_h) / 2, 1.2 * max(shifted_h), 60)
    curve = master.at(times_h / np.exp(series.log_h[0]))
    p_value = master.p_superposes
    return Superposition(
        property=table.value_name,
        initial_value=master.initial,
        end_point=master.end_point.given(master.initial),
        reference_c=celsius(series.temperatures_k[0]),
        shift_factors=tuple(ovens),
        superposes=None if p_value is None else p_value >= _LEVEL,
        p_value=p_value,
        points=tuple(points),
        master_curve=tuple(map(MasterPoint, times_h.tolist(), curve.tolist())),
    )
