"""The endurance lines of a candidate and its reference."""

from tgalife.analysis.results.rating import Rating
from tgalife.kinetics.standards.iec import INDEX_LIFE_H
from tgalife.reports.charts.endurance import Arrhenius, endurance_chart, known_points
from tgalife.reports.layout import Chart, Series
from tgalife.reports.sections.rating import STANDARD

_MARGIN_K = 5


def rating_chart(rating: Rating) -> Chart:
    marked: dict[str, tuple[float | None, float | None]]
    marked = {"TI_A": (rating.ti_a_c.value, INDEX_LIFE_H)}
    if rating.rte_a_c and rating.reference and (life_h := rating.reference_life_h):
        marked["RTE_A"] = rating.rte_a_c.value, life_h.value
        marked["reference's index"] = rating.reference.thermal_index_c, life_h.value
    marks = [Series(label, *known_points([point]), "points") for label, point in marked.items()]
    materials = rating.materials
    ovens_c = [material.oven_temperature_c for material in materials.values()]
    ovens_h = [material.oven_life_h for material in materials.values()]
    every_c = [*ovens_c, *(at_c for mark in marks for at_c in mark.x)]
    lines = []
    for role, one in materials.items():
        line = Arrhenius(one.energy_kj_per_mol, one.oven_temperature_c, one.oven_life_h)
        ends = line.between(min(every_c) - _MARGIN_K, max(every_c) + _MARGIN_K)
        lines.append(Series(role, *ends, "dashed" if role == "candidate" else "dotted"))
    ovens = Series("measured in the oven", ovens_c, ovens_h, "points")
    caption = (
        f"After {STANDARD}. Only the oven points are measured lives; the lines extrapolate from "
        "them."
    )
    return endurance_chart(caption, [*lines, ovens, *marks], None, "relative-endurance")
