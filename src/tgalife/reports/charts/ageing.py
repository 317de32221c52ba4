"""Oven ageing: the endurance line, the superposed curve and the shift factors."""

from collections.abc import Sequence

from tgalife.analysis.results.ageing import AgedPoint, Ageing, Superposition, TableSummary
from tgalife.reports.charts.endurance import (
    RECIPROCAL,
    endurance_chart,
    estimates_series,
    known_points,
    lives_series,
)
from tgalife.reports.layout import Chart, Series


def ageing_charts(ageing: Ageing) -> list[Chart]:
    charts = [_endurance(ageing)] if ageing.line else []
    if ageing.superposition:
        charts.append(_superposed(ageing.superposition))
    return [*charts, _shift_factors(ageing.tables)]


def _endurance(ageing: Ageing) -> Chart:
    coolest_c = ageing.evidence_down_to_c
    hottest_c = max(point.temperature_c for point in ageing.points)
    line = [(row.temperature_c, row.life_h) for row in ageing.line]
    inside = [(at_c, life_h) for at_c, life_h in line if coolest_c <= at_c <= hottest_c]
    low = known_points((row.temperature_c, row.low) for row in ageing.line)
    high = known_points((row.temperature_c, row.high) for row in ageing.line)
    series = [
        Series("fitted line", *known_points(inside), "solid"),
        Series("extrapolation", *known_points(line), "dashed"),
        Series("95 % band", *low, "dotted", source="low"),
        Series("95 % band", *high, "dotted", source="high"),
    ]
    for label in dict.fromkeys(map(_label, ageing.points)):
        alike = [(p.temperature_c, p.time_h) for p in ageing.points if _label(p) == label]
        series.append(Series(label, *known_points(alike), "points"))
    series += lives_series([(row.temperature_c, row.life_h) for row in ageing.lifetimes])
    caption = f"Life: {ageing.life_is}. Outside the shaded range the line is an extrapolation."
    return endurance_chart(caption, series, (coolest_c, hottest_c))


def _label(point: AgedPoint) -> str:
    if point.failed is None:
        return point.kind
    return "failed" if point.failed else "still running"


def _superposed(curves: Superposition) -> Chart:
    times_h = [point.shifted_time_h for point in curves.master_curve]
    series = [Series("fitted curve", times_h, [p.value for p in curves.master_curve], "solid")]
    for at_c in dict.fromkeys(point.temperature_c for point in curves.points):
        oven = [point for point in curves.points if point.temperature_c == at_c]
        x, y = [point.shifted_time_h for point in oven], [point.value for point in oven]
        series.append(Series(f"{at_c:g} °C", x, y, "points"))
    series.append(Series("end point", [times_h[0], times_h[-1]], [curves.end_point] * 2, "dotted"))
    return Chart(
        "superposition",
        "Superposed curve",
        "Each oven's times, multiplied by its shift factor. One chemistry gives one curve.",
        f"Time at {curves.reference_c:g} °C, h",
        curves.property or "Property",
        series,
        log_x=True,
    )


def _shift_factors(tables: Sequence[TableSummary]) -> Chart:
    series = []
    for table in tables:
        factors = [(oven.temperature_c, oven.shift_factor) for oven in table.temperatures]
        series.append(estimates_series(table.kind, factors, table.source))
    caption = (
        "How much faster ageing is than at each table's own coolest temperature, with 95 % intervals. "
        "Tables that agree run parallel here; the endurance graph joins them."
    )
    return Chart(
        "shift-factors",
        "Shift factors",
        caption,
        RECIPROCAL,
        "Shift factor",
        series,
        log_y=True,
        reciprocal=True,
    )
