"""The report of oven ageing: the endurance line, the superposed curve and the checks on both."""

from collections.abc import Iterator, Sequence

from tgalife.curve import Curve
from tgalife.reports import wording
from tgalife.reports.charts.endurance import RECIPROCAL, endurance_chart, lives_series
from tgalife.reports.layout import Chart, Document, Section, Series, Table
from tgalife.reports.record import record
from tgalife.reports.wording import quantity, stated
from tgalife.rounding import duration

_POINTS = {True: "failed", False: "still running"}


def sections(document: Document, curves: Sequence[Curve]) -> Iterator[Section]:
    yield _answer(document)
    lowest = f"{document['evidence_down_to_c']:g} °C"
    step = f"Rely on no life far below {lowest}, where the evidence ends, without ageing there."
    yield from wording.verdict_and_next(document["findings"], step)
    yield Section("Checks", [wording.items(_checks(document))])
    charts = [_endurance(document)] if document["line"] else []
    charts += [_superposed(document["superposition"])] if document["superposition"] else []
    yield Section("Figures", [*charts, _shift_factors(document["tables"])], new_page=True)
    yield wording.findings_section(document["findings"])
    yield from map(_by_temperature, document["tables"])
    yield from record(document, curves, "It fits the Arrhenius equation to the ageing tables.")


def _answer(document: Document) -> Section:
    rows = [("Activation energy, E", *quantity(document["activation_energy_kj_per_mol"], "kJ/mol"))]
    note = "Rates alone give no life. Add a table of failure times or of a property."
    if document["life_is"]:
        name = f"Thermal index for {stated(document['life_h'], 'h')}"
        rows += [(name, *quantity(document["thermal_index_c"], "°C")), *wording.life_rows(document)]
        note = f"Life: {document['life_is']}. Intervals cover scatter only, never a change of mechanism."
    return Section("Answer", [wording.answers(rows), note])


def _within(estimate: Document, unit: str) -> str:
    return "{} ({})".format(*quantity(estimate, unit))


def _tested(passed: bool | None, p_value: float | None) -> str:
    return "not tested" if p_value is None else f"{stated(passed)} (p = {p_value:.2g})"


def _checks(document: Document) -> Iterator[tuple[str, str]]:
    if curves := document["superposition"]:
        yield "The curves superpose", _tested(curves["superposes"], curves["p_value"])
    if (oxygen := document["oxygen"]) and oxygen["order"]:
        yield (
            "First order in oxygen",
            f"{stated(oxygen['first_order'])}: {_within(oxygen['order'], '')}",
        )
    slopes = document["two_slopes"]
    yield "Two slopes fit better", _tested(bool(slopes), document["curvature_p_value"])
    if slopes:
        yield "Crossover", _within(slopes["crossover_c"], "°C")
        yield "E above it", _within(slopes["high_temperature_kj_per_mol"], "kJ/mol")
        yield "E below it", _within(slopes["low_temperature_kj_per_mol"], "kJ/mol")
        for row in slopes["lifetimes"]:
            if row["shorter_percent"] > 0:
                straight = f"the hot slope's {duration(row['straight_life_h'], 2)}"
                yield (
                    f"Life at {row['temperature_c']:g} °C",
                    f"{row['shorter_percent']:.0f} % short of {straight}",
                )
    if tga := document["tga"]:
        gap = f"{tga['difference_kj_per_mol']:+z.0f} ± {tga['margin_kj_per_mol']:.0f} kJ/mol"
        source = f", campaign {tga['campaign']}" if tga["campaign"] else ""
        yield (
            f"E from {'simulated ' * tga['simulated']}TGA{source}",
            _within(tga["activation_energy_kj_per_mol"], "kJ/mol"),
        )
        yield "It agrees with the oven's", f"{stated(tga['agrees'])}: it differs by {gap}"


def _line(label: str, rows: Sequence[Document], key: str) -> tuple[str, list[float], list[float]]:
    known = [row for row in rows if row[key]]
    return label, [row["temperature_c"] for row in known], [row[key] for row in known]


def _endurance(document: Document) -> Chart:
    rows, points = document["line"], document["points"]
    span_c = (document["evidence_down_to_c"], max(point["temperature_c"] for point in points))
    inside = [row for row in rows if span_c[0] <= row["temperature_c"] <= span_c[1]]
    series = [
        Series(*_line("fitted line", inside, "life_h"), "solid"),
        Series(*_line("extrapolation", rows, "life_h"), "dashed"),
        *(Series(*_line("95 % band", rows, key), "dotted", source=key) for key in ("low", "high")),
    ]
    labels = [_POINTS.get(point["failed"], point["kind"]) for point in points]
    for label in dict.fromkeys(labels):
        alike = [point for point, own in zip(points, labels, strict=True) if own == label]
        series.append(Series(*_line(label, alike, "time_h"), "points"))
    series += lives_series("life, 95 % interval", document["lifetimes"])
    caption = f"Life: {document['life_is']}. Outside the shaded range the line is an extrapolation."
    return endurance_chart(caption, series, span_c)


def _superposed(curves: Document) -> Chart:
    groups = {"fitted curve": curves["master_curve"]}
    for point in curves["points"]:
        groups.setdefault(f"{point['temperature_c']:g} °C", []).append(point)
    series = [
        Series(
            label,
            [r["shifted_time_h"] for r in rows],
            [r["value"] for r in rows],
            "points" if n else "solid",
        )
        for n, (label, rows) in enumerate(groups.items())
    ]
    series.append(
        Series(
            "end point", series[0].x[:: len(series[0].x) - 1], [curves["end_point"]] * 2, "dotted"
        )
    )
    axis = f"Time at {curves['reference_c']:g} °C, h"
    caption = "Each oven's times, multiplied by its shift factor. One chemistry gives one curve."
    return Chart(
        "superposition",
        "Superposed curve",
        caption,
        axis,
        curves["property"] or "Property",
        series,
        log_x=True,
    )


def _shift_factors(tables: Sequence[Document]) -> Chart:
    series = []
    for table in tables:
        rows = [row for row in table["temperatures"] if row["shift_factor"]["value"]]
        factors = [row["shift_factor"] for row in rows]
        x, y = [row["temperature_c"] for row in rows], [factor["value"] for factor in factors]
        limits = [(factor["low"], factor["high"]) for factor in factors]
        series.append(Series(table["kind"], x, y, "points", limits, table["source"]))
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


def _by_temperature(table: Document) -> Section:
    rows = [wording.oven_row(row) for row in table["temperatures"]]
    head = ("At", "Shift factor", wording.INTERVAL, "Life", wording.INTERVAL)
    energy = _within(table["activation_energy_kj_per_mol"], "kJ/mol")
    about = f"{wording.file_name(table['source'])} alone gives E = {energy}."
    return Section(
        f"By temperature: {table['kind']}", [about, Table(rows, head, (2, 3, 3.5, 3, 5))]
    )
