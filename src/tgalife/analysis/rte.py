"""The relative thermal endurance of a candidate, and the conditions that it rests on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from tgalife.analysis.results.documents import SCHEMA, to_document
from tgalife.config.rte import Aged, Details, Reference
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.errors import InputError
from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.standards.iec import NORMAL_95, Indices, OvenLine, indices, thermal_class
from tgalife.version import VERSION

Row = dict[str, Any]

OVENS_APART_K = 10.0
OVEN_LIFE_H, GOOD_OVEN_LIFE_H = (100.0, 2000.0), 500.0
_SEVERAL_REACTIONS = {"energy_varies", "curved_arrhenius", "early_loss", "hold_disagrees"}
_NOT_ROBUST = {"sensitive_to_settings", "mixed_conditions", "replicates_disagree"}


@dataclass(frozen=True)
class _Side:
    role: str
    given: Aged
    result: Row = field(default_factory=dict)  # the TGA result that E comes from, if any

    @property
    def line(self) -> OvenLine:
        given, energy = self.given, self.result.get("activation_energy_kj_per_mol")
        value: float = energy["value"] if energy else given.energy_kj_per_mol or 0.0
        deviation = (energy["stderr"] if energy else given.energy_sd_kj_per_mol) or 0.0
        return OvenLine(
            value,
            deviation,
            given.oven_temperature_c + ZERO_CELSIUS_K,
            given.oven_life_h,
            given.oven_life_sd_h or 0.0,
            (energy["high"] - value) / deviation if energy and deviation else NORMAL_95,
        )

    def stated(self, key: str) -> Any:
        value = getattr(self.given, key)
        return self.result.get("material", {}).get(key) if value is None else value

    def to_dict(self) -> Row:
        line, result_id = self.line, self.result.get("id")
        source = (
            f"result {result_id}" if result_id else "this campaign" if self.result else "typed in"
        )
        known = self.result or self.given.energy_sd_kj_per_mol is not None
        return self.given.model_dump() | {
            "name": self.stated("name"),
            "energy_kj_per_mol": line.energy_kj_per_mol,
            "energy_sd_kj_per_mol": line.energy_sd_kj_per_mol if known else None,
            "energy_source": source,
            "result_id": result_id,
        }


def assess(
    candidate: Aged, reference: Reference | None, details: Details, result_of: Callable[[Aged], Row]
) -> Row:
    """The document that `rte --json` prints. `result_of` fetches a material's TGA result."""
    sides = [
        _Side(role, given, {} if given.campaign is None else result_of(given))
        for role, given in (("candidate", candidate), ("reference", reference))
        if given
    ]
    index_k = reference.thermal_index_c + ZERO_CELSIUS_K if reference else None
    found = indices(sides[0].line, sides[1].line if reference else None, index_k)
    if found is None:
        raise InputError(
            "no temperature gives the wanted life; check the oven points and energies."
        )
    findings = [
        *_pair_findings(sides, reference),
        *(f for side in sides for f in _side_findings(side, found)),
    ]
    rating = found.rte_a_c
    if rating and (lower := thermal_class(rating.low)) != thermal_class(rating.value):
        message = (
            f"RTE_A's interval reaches down to class {lower or 'none'}. Narrow it, or rate it so."
        )
        findings.append(Finding("class_uncertain", message))
    return {
        "schema": SCHEMA,
        "version": VERSION,
        "kind": "rte",
        **to_document(found),
        "thermal_class": thermal_class(rating.value) if rating else None,
        "candidate": sides[0].to_dict(),
        "reference": sides[1].to_dict() if reference else None,
        "details": details.model_dump(),
        "verdict": verdict_of(findings),
        "findings": to_document(findings),
        "simulated": any(side.result.get("simulated") for side in sides),
    }


def _pair_findings(sides: list[_Side], reference: Reference | None) -> Iterator[Finding]:
    if reference is None:
        yield Finding(
            "no_reference", "without a reference there is TI_A only, and no class. Add one."
        )
        return
    candidate = sides[0].given
    if (
        apart_k := abs(candidate.oven_temperature_c - reference.oven_temperature_c)
    ) > OVENS_APART_K:
        message = f"the ovens are {apart_k:g} K apart, more than {OVENS_APART_K:g}. Age both alike."
        yield Finding("ovens_apart", message)
    families = [(side.given.family or "").casefold() for side in sides]
    met = {
        "is of the candidate's family (family)": families[0] == families[1]
        if all(families)
        else None,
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
    given, who = side.given, f"the {side.role}"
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
    span_c = [
        given.oven_temperature_c,
        index_c or 0,
        *(run["temperature_c"] for run in side.result.get("runs", ())),
    ]
    for name, key in (
        ("melting point", "melting_point_c"),
        ("glass transition", "glass_transition_c"),
    ):
        if (at_c := side.stated(key)) is not None and min(span_c) < at_c < max(span_c):
            message = f"{who}'s {name}, {at_c:g} °C, lies between its index and its tests. Age it in full."
            yield Finding("crosses_transition", message)
    absent = {
        "oven_life_sd_h": given.oven_life_sd_h is None,
        "energy_sd_kj_per_mol": side.to_dict()["energy_sd_kj_per_mol"] is None,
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
    codes = {f["code"] for f in side.result["findings"] if f["severity"] != "note"}
    for code, subset, problem in (
        ("several_reactions", _SEVERAL_REACTIONS, "more than one reaction"),
        ("not_robust", _NOT_ROBUST, "an E that depends on the samples or the settings"),
    ):
        if seen := sorted(codes & subset):
            yield Finding(
                code, f"{who} TGA result shows {problem} ({', '.join(seen)}). Follow its findings."
            )
    if side.result["verdict"] == "unreliable":
        yield Finding(
            "energy_unreliable", f"{who} TGA result is unreliable. Mend that first.", "unreliable"
        )
