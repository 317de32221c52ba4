"""The items that IEC TS 60216-7-1 asks of a report."""

from collections.abc import Sequence

from tgalife.analysis.results.rating import RatedMaterial, Rating
from tgalife.analysis.results.stored import CampaignResult
from tgalife.config.rte import Details
from tgalife.curve import Curve
from tgalife.reports.estimates import life
from tgalife.reports.layout import Section, Table
from tgalife.reports.sections.rating import STANDARD
from tgalife.reports.wording import NOT_PROVIDED, items, stated

_Item = tuple[str, str]


def section(rating: Rating, result: CampaignResult | None, curves: Sequence[Curve]) -> Section:
    """`result` is the candidate's TGA result, if it is part of this report."""
    reference = dict(_material(rating.reference)) if rating.reference else {}
    sides = [
        (name, value, reference.get(name, NOT_PROVIDED))
        for name, value in _material(rating.candidate)
    ]
    rows = [
        *_reference(rating),
        *_details(rating.details),
        *_tga_items(rating, result, curves),
        ("Document", STANDARD),
    ]
    return Section(
        "Items for IEC TS 60216-7-1",
        [Table(sides, ("", "Candidate", "Reference"), (4, 3, 3)), items(rows)],
    )


def _material(material: RatedMaterial) -> list[_Item]:
    return [
        ("Material", stated(material.name)),
        ("Family", stated(material.family)),
        ("E", _tenths(material.energy_kj_per_mol, "kJ/mol")),
        ("Standard deviation of E", _tenths(material.energy_sd_kj_per_mol, "kJ/mol")),
        ("Source of E", material.energy_source),
        ("Oven temperature", _tenths(material.oven_temperature_c, "°C")),
        ("Life in the oven", _tenths(material.oven_life_h, "h")),
        ("Standard deviation of that life", _tenths(material.oven_life_sd_h, "h")),
        ("Melting point", _tenths(material.melting_point_c, "°C")),
        ("Glass transition", _tenths(material.glass_transition_c, "°C")),
    ]


def _tenths(value: float | None, unit: str) -> str:
    if value is None:
        return NOT_PROVIDED
    return stated(round(value, 1) if abs(value) > 1 else float(f"{value:.2g}"), unit)


def _reference(rating: Rating) -> list[_Item]:
    reference, life_h = rating.reference, rating.reference_life_h
    return [
        ("Reference's known index", stated(reference and reference.thermal_index_c, "°C")),
        ("Reference's life at that index", life(life_h).value if life_h else NOT_PROVIDED),
        ("Reference aged conventionally", stated(reference and reference.conventionally_aged)),
        ("Reference tested alike", stated(reference and reference.tested_alike)),
    ]


def _details(details: Details) -> list[_Item]:
    texts = {
        "Specimens: shape, preparation, conditioning": details.specimens,
        "Property": details.property,
        "End point": details.end_point,
        "Test method": details.test_method,
        "Oven type": details.oven_type,
        "Air exchange": details.air_exchange,
        "Ageing times and individual results": details.ageing_results,
        "Crucibles": details.crucibles,
        "Deviations from the document": details.deviations,
    }
    return [(name, stated(text)) for name, text in texts.items()]


def _tga_items(
    rating: Rating, result: CampaignResult | None, curves: Sequence[Curve]
) -> list[_Item]:
    elsewhere = [
        f"{role}: see the report of result {material.result_id}"
        for role, material in rating.materials.items()
        if material.result_id
    ]
    if result is None:
        names = (
            "TGA masses, gases, flows and rates",
            "Thermograms and conversion graphs",
            "How E was computed",
        )
        return [(name, stated(elsewhere)) for name in names]
    method = result.method_settings or {}
    flows = [f"{key} = {stated(value)}" for key, value in method.items() if "flow" in key and value]
    gases = sorted({curve.info.gas for curve in curves if curve.info.gas})
    return [
        ("TGA masses and heating rates", "see Runs"),
        ("Gas", stated(method.get("gas") or gases)),
        ("Flow", stated(flows)),
        ("Thermograms and conversion graphs", stated(["candidate: see Figures", *elsewhere])),
        ("How E was computed", "see Items for ASTM E1877"),
    ]
