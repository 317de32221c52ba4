"""ASTM E1877: its indices, the screen of `endurance`, and the items that it asks of a report."""

from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.results.stored import CampaignResult
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.standards.e1877 import Endurance
from tgalife.reports import wording
from tgalife.reports.estimates import quantity
from tgalife.reports.layout import Section, Table
from tgalife.reports.wording import items, stated
from tgalife.rounding import duration, significant

STANDARD = "ASTM E1877-15"
_METHODS = {
    "ofw": "Ozawa/Flynn/Wall, from ramps at several heating rates (the equations of ASTM E1641)",
    "isothermal": "times to the level in holds at several temperatures",
    "factor-jump": "factor jump (Flynn and Dickens), from plateaus in one run",
    "modulated": "modulated temperature (Blaine and Hahn), within one run",
}


def from_known_values(endurance: Endurance) -> list[Section]:
    rows = [
        (
            f"{point.temperature_c:g} °C",
            duration(point.life_h),
            "-" if point.life_rsd is None else f"{point.life_rsd:.2f}",
        )
        for point in endurance.endurance_curve
    ]
    caveat = f"Deviations are the standard's rules of thumb, from --energy-sd. {wording.CONDITION}"
    return [
        Section("", [_indices(endurance)]),
        Section("", [Table(rows, ("At", "Life", "Relative deviation"))]),
        Section("", [caveat]),
    ]


def indices_section(endurance: Endurance) -> Section:
    title = "ASTM E1877, with the standard's rule-of-thumb deviations"
    return Section(title, [_indices(endurance)])


def items_section(result: Result) -> Section:
    standard, inputs = result.astm_e1877, result.astm_e1877.inputs
    energy = quantity(result.activation_energy_kj_per_mol, "kJ/mol").value
    deviation = "unknown"
    if inputs.energy_sd_kj_per_mol:
        deviation = f"{significant(inputs.energy_sd_kj_per_mol, 2)} kJ/mol"
    anchor = "of the anchor run" if result.method == "ofw" else "of the equivalent ramp"
    level = wording.level(result.settings.level_percent, result.settings.basis)
    rows = [
        *_material(result),
        ("E, and its standard deviation", f"{energy}; {deviation}"),
        ("Source of E", _METHODS.get(result.method, result.method)),
        ("Failure criterion", f"a loss of {level}"),
        ("Heating rate, β", f"{significant(inputs.rate_k_per_min, 3)} K/min, {anchor}"),
        ("Temperature at failure, Tc", f"{inputs.failure_temperature_k:.1f} K, {anchor}"),
        ("Deviations of β and Tc", wording.NOT_PROVIDED),
        ("Temperature integral, a", f"{standard.a:.3f}, computed at E/(R·Tc)"),
    ]
    if inputs.reference_life_h is not None:
        at = f"{inputs.reference_temperature_k:.1f} K"
        rows.append(("Reference life", f"{stated(inputs.reference_life_h, 'h')} at {at}"))
    note = (
        "The standard takes one run and rule-of-thumb deviations, so its index, above, may differ "
        "from the answer on the first page, which takes all runs."
    )
    return Section("Items for ASTM E1877", [items([*rows, ("Edition", STANDARD)]), note])


def _material(result: Result) -> list[tuple[str, str]]:
    names = ("Material", "Maker", "Lot", "Composition")
    if not isinstance(result, CampaignResult):
        return [(name, wording.NOT_PROVIDED) for name in names]
    material = result.material
    values = (material.name, material.maker, material.lot, material.composition)
    return list(zip(names, map(stated, values), strict=True))


def _indices(endurance: Endurance) -> Table:
    index = _index(endurance.thermal_index_k, endurance.thermal_index_rsd)
    rows = [(wording.thermal_index(endurance.inputs.index_life_h), index)]
    if endurance.inputs.reference_life_h is not None:
        index = _index(endurance.relative_thermal_index_k, endurance.relative_thermal_index_rsd)
        rows.append(("Relative thermal index", index))
    return items(rows)


def _index(index_k: float | None, deviation: float | None) -> str:
    if index_k is None:
        return "none: no temperature gives so short a life"
    text = f"{index_k - ZERO_CELSIUS_K:.1f} °C ({index_k:.1f} K)"
    if deviation is None:
        return text
    share = f"{deviation:.3f}" if deviation >= 0.01 else significant(deviation, 2)
    return f"{text}, relative deviation {share}"
