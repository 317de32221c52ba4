"""The report of a relative thermal endurance, with what IEC TS 60216-7-1 asks for."""

from collections.abc import Iterator, Sequence

from tgalife.curve import Curve
from tgalife.kinetics.standards.iec import INDEX_LIFE_H
from tgalife.reports import wording
from tgalife.reports.charts.endurance import Arrhenius, endurance_chart
from tgalife.reports.layout import Chart, Document, Section, Series, Table
from tgalife.reports.record import record
from tgalife.reports.wording import items, quantity, stated

STANDARD = "IEC TS 60216-7-1:2015"
_DETAILS = {
    "specimens": "Specimens: shape, preparation, conditioning",
    "property": "Property",
    "end_point": "End point",
    "test_method": "Test method",
    "oven_type": "Oven type",
    "air_exchange": "Air exchange",
    "ageing_results": "Ageing times and individual results",
    "crucibles": "Crucibles",
    "deviations": "Deviations from the document",
}
_MATERIAL = (
    ("Material", "name", ""),
    ("Family", "family", ""),
    ("E", "energy_kj_per_mol", "kJ/mol"),
    ("Standard deviation of E", "energy_sd_kj_per_mol", "kJ/mol"),
    ("Source of E", "energy_source", ""),
    ("Oven temperature", "oven_temperature_c", "°C"),
    ("Life in the oven", "oven_life_h", "h"),
    ("Standard deviation of that life", "oven_life_sd_h", "h"),
    ("Melting point", "melting_point_c", "°C"),
    ("Glass transition", "glass_transition_c", "°C"),
)


def sections(document: Document, curves: Sequence[Curve]) -> Iterator[Section]:
    note = (
        "E gives the slope of the endurance line, and one oven point its place. Intervals carry "
        "the stated deviations only, never a change of mechanism."
    )
    yield Section("Answer", [wording.answers(answer_rows(document)), note])
    step = "Treat the rating as provisional until conventional ageing at several temperatures confirms it."
    yield from wording.verdict_and_next(document["findings"], step)
    yield Section("Figures", [chart(document)])
    yield wording.findings_section(document["findings"])
    yield from particulars(document, {}, curves)
    yield from record(document, curves, f"It follows the equations of {STANDARD}.")


def answer_rows(rating: Document) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = [
        (name, *quantity(rating[key], unit))
        for name, key, unit in (
            ("Relative thermal endurance, RTE_A", "rte_a_c", "°C"),
            (f"Temperature index for {INDEX_LIFE_H:,.0f} h, TI_A", "ti_a_c", "°C"),
            ("Halving interval, HIC_A", "hic_a_k", "K"),
        )
        if rating[key]
    ]
    if rating["rte_a_c"]:
        rows.append(("Thermal class, IEC 60085", rating["thermal_class"] or "below 90", ""))
    return rows


def chart(rating: Document) -> Chart:
    sides = {role: rating[role] for role in ("candidate", "reference") if rating[role]}
    marks = [Series("TI_A", [rating["ti_a_c"]["value"]], [INDEX_LIFE_H], "points")]
    if rating["rte_a_c"]:
        life_h, ends_c = (
            rating["reference_life_h"]["value"],
            (rating["rte_a_c"]["value"], sides["reference"]["thermal_index_c"]),
        )
        marks.append(Series("RTE_A", ends_c[:1], [life_h], "points"))
        marks.append(Series("reference's index", ends_c[1:], [life_h], "points"))
    ovens_c = [side["oven_temperature_c"] for side in sides.values()]
    every_c = [*ovens_c, *(mark.x[0] for mark in marks)]
    lines = [
        Series(
            role,
            *Arrhenius(
                side["energy_kj_per_mol"], side["oven_temperature_c"], side["oven_life_h"]
            ).between(min(every_c) - 5, max(every_c) + 5),
            "dashed" if role == "candidate" else "dotted",
        )
        for role, side in sides.items()
    ]
    ovens = Series(
        "measured in the oven", ovens_c, [s["oven_life_h"] for s in sides.values()], "points"
    )
    caption = f"After {STANDARD}. Only the oven points are measured lives; the lines extrapolate from them."
    return endurance_chart(caption, [*lines, ovens, *marks], None, "relative-endurance")


def particulars(rating: Document, result: Document, curves: Sequence[Curve]) -> Iterator[Section]:
    """`result` is the candidate's TGA result, if it is part of this report."""
    reference = rating["reference"] or {}
    sides = [
        (name, *(_shown(side.get(key), unit) for side in (rating["candidate"], reference)))
        for name, key, unit in _MATERIAL
    ]
    known_life = rating["reference_life_h"]
    rows = [
        ("Reference's known index", stated(reference.get("thermal_index_c"), "°C")),
        (
            "Reference's life at that index",
            wording.life(known_life)[0] if known_life else stated(None),
        ),
        ("Reference aged conventionally", stated(reference.get("conventionally_aged"))),
        ("Reference tested alike", stated(reference.get("tested_alike"))),
        *((name, stated(rating["details"].get(key))) for key, name in _DETAILS.items()),
        *_tga_items(rating, result, curves),
        ("Document", STANDARD),
    ]
    yield Section(
        "Items for IEC TS 60216-7-1",
        [Table(sides, ("", "Candidate", "Reference"), (4, 3, 3)), items(rows)],
    )


def _shown(value: object, unit: str) -> str:
    return stated(round(value, 1) if isinstance(value, float) and value > 1 else value, unit)


def _tga_items(
    rating: Document, result: Document, curves: Sequence[Curve]
) -> list[tuple[str, str]]:
    stored = [
        f"{role}: see the report of result {rating[role]['result_id']}"
        for role in ("candidate", "reference")
        if rating[role] and rating[role]["result_id"]
    ]
    if not result:
        names = (
            "TGA masses, gases, flows and rates",
            "Thermograms and conversion graphs",
            "How E was computed",
        )
        return [(name, stated(stored)) for name in names]
    method = result.get("method_settings") or {}
    flow = next(
        (f"{key} = {stated(value)}" for key, value in method.items() if "flow" in key and value),
        None,
    )
    return [
        ("TGA masses and heating rates", "see Runs"),
        ("Gas", stated(method.get("gas") or sorted({c.info.gas for c in curves if c.info.gas}))),
        ("Flow", stated(flow)),
        ("Thermograms and conversion graphs", stated(["candidate: see Figures", *stored])),
        ("How E was computed", "see Items for ASTM E1877"),
    ]
