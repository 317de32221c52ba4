"""The relative thermal endurance of a candidate, and the conditions that it rests on."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from tgalife.analysis.results.rating import RatedMaterial, RatedReference, Rating
from tgalife.analysis.results.stored import CampaignResult, StoredMaterial, StoredResult
from tgalife.analysis.settings import Settings
from tgalife.config.rte import Aged, Details, Reference
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.errors import InputError
from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.shifts import NORMAL_95
from tgalife.kinetics.standards.iec import Indices, OvenLine, indices, thermal_class

OVENS_APART_K, INDICES_APART_K = 10.0, 20.0
HALVINGS_APART, ENERGIES_APART = 1.3, 0.15
OVEN_LIFE_H, GOOD_OVEN_LIFE_H = (100.0, 2000.0), 500.0
_SEVERAL_REACTIONS = {"energy_varies", "curved_arrhenius", "early_loss", "hold_disagrees"}
_NOT_ROBUST = {"sensitive_to_settings", "mixed_conditions", "replicates_disagree"}


@dataclass(frozen=True)
class _Side:
    role: str
    given: Aged
    result: CampaignResult | None  # the TGA result that E comes from, if any

    @property
    def line(self) -> OvenLine:
        given, student_t = self.given, NORMAL_95
        value, deviation = given.energy_kj_per_mol or 0.0, given.energy_sd_kj_per_mol or 0.0
        if self.result:
            energy = self.result.activation_energy_kj_per_mol
            value, deviation = energy.value or 0.0, energy.stderr or 0.0
            if deviation and energy.high is not None:
                student_t = (energy.high - value) / deviation
        oven_k = given.oven_temperature_c + ZERO_CELSIUS_K
        return OvenLine(
            value, deviation, oven_k, given.oven_life_h, given.oven_life_sd_h or 0.0, student_t
        )

    @property
    def overall_line(self) -> OvenLine:
        """The oven point fixes the line's place, so only E carries the TGA's errors into it."""
        line = self.line
        energy = self.result.activation_energy_kj_per_mol if self.result else None
        if energy is None or energy.overall_high is None:
            return line
        deviation = (energy.overall_high - line.energy_kj_per_mol) / NORMAL_95
        return replace(line, energy_sd_kj_per_mol=deviation, student_t=NORMAL_95)

    @property
    def material(self) -> RatedMaterial:
        given, result, line = self.given, self.result, self.line
        result_id = result.id if isinstance(result, StoredResult) else None
        if result is None:
            name, source, deviation = given.name, "typed in", given.energy_sd_kj_per_mol
        else:
            name, deviation = given.name or result.material.name, line.energy_sd_kj_per_mol
            source = f"result {result_id}" if result_id else "this campaign"
        # A transition is as the file states it; else as the result's settings do, or its material.
        stating: list[Aged | Settings | StoredMaterial] = [given]
        if result:
            stating += [result.settings, result.material]
        return RatedMaterial(
            name=name,
            family=given.family,
            melting_point_c=_first(one.melting_point_c for one in stating),
            glass_transition_c=_first(one.glass_transition_c for one in stating),
            oven_temperature_c=given.oven_temperature_c,
            oven_life_h=given.oven_life_h,
            oven_life_sd_h=given.oven_life_sd_h,
            energy_kj_per_mol=line.energy_kj_per_mol,
            energy_sd_kj_per_mol=deviation,
            energy_source=source,
            campaign=given.campaign,
            result_id=result_id,
        )


def _first(values: Iterable[float | None]) -> float | None:
    return next((value for value in values if value is not None), None)


def assess(
    candidate: Aged,
    reference: Reference | None,
    details: Details,
    result_of: Callable[[Aged], CampaignResult],
) -> Rating:
    """`result_of` fetches the TGA result of a material that names a campaign."""
    sides = [
        _Side(role, given, None if given.campaign is None else result_of(given))
        for role, given in (("candidate", candidate), ("reference", reference))
        if given
    ]
    index_k = reference.thermal_index_c + ZERO_CELSIUS_K if reference else None
    found = indices(sides[0].line, sides[1].line if reference else None, index_k)
    if found is None:
        raise InputError(
            "no temperature gives the wanted life; check the oven points and energies."
        )
    wide = indices(sides[0].overall_line, sides[1].overall_line if reference else None, index_k)
    found = _with_overall(found, wide or found)
    findings = [
        *_pair_findings(sides, reference),
        *(_likeness(found, sides[1].line, reference) if reference else ()),
        *(f for side in sides for f in _side_findings(side, found)),
    ]
    rating = found.rte_a_c
    if rating and (lower := thermal_class(rating.overall_low)) != thermal_class(rating.value):
        message = (
            f"RTE_A's overall interval reaches class {lower or 'none'}. Narrow it, or rate it so."
        )
        findings.append(Finding("class_uncertain", message))
    return Rating(
        ti_a_c=found.ti_a_c,
        rte_a_c=rating,
        hic_a_k=found.hic_a_k,
        reference_life_h=found.reference_life_h,
        thermal_class=thermal_class(rating.value) if rating else None,
        candidate=sides[0].material,
        reference=_rated_reference(sides[1].material, reference) if reference else None,
        details=details,
        verdict=verdict_of(findings),
        findings=tuple(findings),
        simulated=any(side.result.simulated for side in sides if side.result),
    )


def _rated_reference(material: RatedMaterial, given: Reference) -> RatedReference:
    return RatedReference(
        **vars(material),
        thermal_index_c=given.thermal_index_c,
        conventionally_aged=given.conventionally_aged,
        tested_alike=given.tested_alike,
        oven_energy_kj_per_mol=given.oven_energy_kj_per_mol,
    )


def _with_overall(scatter: Indices, wide: Indices) -> Indices:
    def both(own: Estimate, other: Estimate) -> Estimate:
        return replace(own, overall_low=other.low, overall_high=other.high)

    pairs = zip(vars(scatter).values(), vars(wide).values(), strict=True)
    return Indices(*(own and both(own, other) for own, other in pairs))


def _likeness(found: Indices, line: OvenLine, reference: Reference) -> Iterator[Finding]:
    """The method compares like with like (the document's clause 8.3.1). The limits are ours."""
    assert found.rte_a_c
    assert found.hic_a_k
    index_c, halving_k = found.rte_a_c.value or 0, found.hic_a_k.value or 0
    if abs(index_c - reference.thermal_index_c) > INDICES_APART_K:
        yield Finding(
            "reference_far",
            f"the reference's index of {reference.thermal_index_c:g} °C is over "
            f"{INDICES_APART_K:g} K from the candidate's {index_c:.0f} °C. Choose a nearer one.",
        )
    index_k = reference.thermal_index_c + ZERO_CELSIUS_K
    own_k = R * index_k**2 / (1000 * line.energy_kj_per_mol) * math.log(2)
    if max(halving_k, own_k) > HALVINGS_APART * min(halving_k, own_k):
        yield Finding(
            "reference_far",
            f"the reference's halving interval is {own_k:.1f} K and the candidate's "
            f"{halving_k:.1f} K, so their lines cross and the ranking depends on the temperature. "
            "Choose a reference that ages alike.",
        )
    oven = reference.oven_energy_kj_per_mol
    if oven and abs(line.energy_kj_per_mol / oven - 1) > ENERGIES_APART:
        yield Finding(
            "reference_energies_differ",
            f"the reference has {line.energy_kj_per_mol:.0f} kJ/mol by TGA but {oven:.0f} in the "
            "oven, so the TGA does not follow the reaction that ages this family. Age the "
            "candidate conventionally.",
            "unreliable"
            if abs(line.energy_kj_per_mol / oven - 1) > 2 * ENERGIES_APART
            else "caution",
        )


def _pair_findings(sides: list[_Side], reference: Reference | None) -> Iterator[Finding]:
    if reference is None:
        yield Finding(
            "no_reference", "without a reference there is TI_A only, and no class. Add one."
        )
        return
    candidate = sides[0].given
    apart_k = abs(candidate.oven_temperature_c - reference.oven_temperature_c)
    if apart_k > OVENS_APART_K:
        message = f"the ovens are {apart_k:g} K apart, more than {OVENS_APART_K:g}. Age both alike."
        yield Finding("ovens_apart", message)
    families = [(side.given.family or "").casefold() for side in sides]
    same_family = families[0] == families[1] if all(families) else None
    met = {
        "is of the candidate's family (family)": same_family,
        "got its index by conventional ageing (conventionally_aged)": reference.conventionally_aged,
        "was tested as the candidate was (tested_alike)": reference.tested_alike,
    }
    for condition, is_met in met.items():
        if is_met is False:
            yield Finding(
                "reference_unsuitable",
                f"untrue: the reference {condition}. Choose another.",
            )
    if unstated := [condition for condition, is_met in met.items() if is_met is None]:
        message = (
            f"it is not stated that the reference {', and '.join(unstated)}. State it if it is so."
        )
        yield Finding("condition_unstated", message, "note")


def _side_findings(side: _Side, found: Indices) -> Iterator[Finding]:
    given, material, who = side.given, side.material, f"the {side.role}"
    life = f"{who}'s oven life is {given.oven_life_h:g} h"
    if not OVEN_LIFE_H[0] <= given.oven_life_h <= OVEN_LIFE_H[1]:
        yield Finding(
            "oven_life_out_of_range", f"{life}, outside 100 to 2,000 h. Age at another temperature."
        )
    elif given.oven_life_h < GOOD_OVEN_LIFE_H:
        yield Finding(
            "oven_life_short",
            f"{life}; 500 h or more is better. Age at a lower temperature.",
            "note",
        )
    index_c = (
        given.thermal_index_c
        if isinstance(given, Reference)
        else (found.rte_a_c or found.ti_a_c).value
    )
    span_c = [given.oven_temperature_c, index_c or 0]
    if side.result:
        span_c += [run.temperature_c for run in side.result.runs]
    transitions_c = {
        "melting point": material.melting_point_c,
        "glass transition": material.glass_transition_c,
    }
    for name, at_c in transitions_c.items():
        if at_c is not None and min(span_c) < at_c < max(span_c):
            message = f"{who}'s {name}, {at_c:g} °C, lies between its index and its tests. Age it in full."
            yield Finding("crosses_transition", message)
    absent = {
        "oven_life_sd_h": given.oven_life_sd_h is None,
        "energy_sd_kj_per_mol": material.energy_sd_kj_per_mol is None,
    }
    if missing := [key for key, is_absent in absent.items() if is_absent]:
        message = f"{who} has no {' or '.join(missing)}, so the intervals are too narrow. Add it."
        yield Finding("deviation_unstated", message, "note")
    yield from _tga_findings(side)


def _tga_findings(side: _Side) -> Iterator[Finding]:
    who = f"the {side.role}'s"
    if not side.result:
        message = (
            f"{who} E is typed in; check that one reaction rules, and that E survives changes of "
            "mass, window and method."
        )
        yield Finding("condition_unstated", message, "note")
        return
    for finding in side.result.findings:
        if finding.code == "other_atmosphere":
            yield replace(finding, message=f"for {who} E, {finding.message}")
    codes = {f.code for f in side.result.findings if f.severity != "note"}
    for code, subset, problem in (
        ("several_reactions", _SEVERAL_REACTIONS, "more than one reaction"),
        ("not_robust", _NOT_ROBUST, "an E that depends on the samples or the settings"),
    ):
        if seen := sorted(codes & subset):
            yield Finding(
                code, f"{who} TGA result shows {problem} ({', '.join(seen)}). Follow its findings."
            )
    if side.result.verdict == "unreliable":
        yield Finding(
            "energy_unreliable", f"{who} TGA result is unreliable. Mend that first.", "unreliable"
        )
