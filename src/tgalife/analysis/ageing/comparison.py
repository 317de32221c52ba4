"""Whether two activation energies agree: oven against TGA, and one kind of table against another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tgalife.analysis.ageing.evidence import Evidence, celsius
from tgalife.analysis.results.ageing import TgaComparison
from tgalife.findings import Finding, Severity
from tgalife.kinetics.ageing.arrhenius import Bend, Joined, energy_kj_per_mol
from tgalife.kinetics.estimates import Estimate

_SLACK_K = 1.0


@dataclass(frozen=True)
class Tga:
    energy: Estimate
    campaign: str | None = None  # and the next two: only for a stored result
    verdict: str | None = None
    simulated: bool = False


def _half_width(estimate: Estimate) -> float:
    return (estimate.high or 0) - (estimate.value or 0) if estimate.high is not None else 0.0


def _difference(first: Estimate, second: Estimate) -> tuple[float, float]:
    """And the half-width of its 95 % interval."""
    margin = math.hypot(_half_width(first), _half_width(second))
    return (first.value or 0) - (second.value or 0), margin


def against_tga(
    oven: Estimate, bend: Bend | None, source: Tga, findings: list[Finding]
) -> TgaComparison:
    """`oven` is the energy that the lives rest on."""
    tga = source.energy
    difference, margin = _difference(tga, oven)
    agrees = abs(difference) <= margin
    if not agrees:
        message = (
            f"the TGA's {tga.value:.0f} kJ/mol differs from the oven's {oven.value:.0f} by more "
            f"than the ±{margin:.0f} that scatter explains. Do not extrapolate with the TGA's E."
        )
        for side, arm in (("above", bend.hot), ("below", bend.cold)) if bend else ():
            gap, allowed = _difference(tga, energy := energy_kj_per_mol(arm))
            if abs(gap) <= allowed:
                message += f" It does fit the ovens' {energy.value:.0f} {side} the bend."
        findings.append(Finding("tga_disagrees", message))
    elif margin > 0.25 * (oven.value or 0):
        message = f"the energies agree only within ±{margin:.0f} kJ/mol, which proves little."
        findings.append(Finding("weak_comparison", message, "note"))
    if source.verdict == "unreliable":
        message = (
            f"the result of campaign {source.campaign} is unreliable, so the comparison proves "
            "nothing. See its findings."
        )
        findings.append(Finding("tga_unreliable", message))
    if tga.high is None:
        message = "the TGA's E was taken as exact; give its deviation with --tga-energy-sd."
        findings.append(Finding("tga_taken_as_exact", message, "note"))
    return TgaComparison(
        activation_energy_kj_per_mol=tga,
        difference_kj_per_mol=difference,
        margin_kj_per_mol=margin,
        agrees=agrees,
        campaign=source.campaign,
        simulated=source.simulated,
    )


def overlapping(evidence: Sequence[Evidence], findings: list[Finding]) -> list[Evidence]:
    """The first, and those whose temperatures reach its own. Across a gap, a bend could hide."""
    first, joined = evidence[0].series, [evidence[0]]
    for other in evidence[1:]:
        both = first, other.series
        low = max(series.temperatures_k[0] for series in both) - _SLACK_K
        high = min(series.temperatures_k[-1] for series in both) + _SLACK_K
        if low > high:
            message = (
                f"{other.table.source} shares no temperature range with the first table, and is "
                "not in the line. Measure both at one temperature, or better two."
            )
            findings.append(Finding("no_overlap", message))
            continue
        joined.append(other)
        parts = [s.only(t[(t >= low) & (t <= high)]) for s in both for t in [s.temperatures_k]]
        if min(part.log_h.size for part in parts) < 2:
            message = f"{other.table.source} overlaps too little to compare its E with the oven's."
            findings.append(Finding("overlap_untested", message, "note"))
            continue
        ours, theirs = (energy_kj_per_mol(Joined([part]).straight().line) for part in parts)
        difference, margin = _difference(ours, theirs)
        message = (
            f"from {celsius(low + _SLACK_K):g} to {celsius(high - _SLACK_K):g} °C, "
            f"{other.table.source} gives {theirs.value:.0f} kJ/mol and the first table "
            f"{ours.value:.0f}; scatter explains ±{margin:.0f}."
        )
        if abs(difference) <= margin:
            findings.append(Finding("overlap_agrees", message, "note"))
        else:
            message += " They may follow different chemistry; analyse them apart."
            # One honest study in twenty lands just outside the margin.
            severity: Severity = "unreliable" if abs(difference) > 1.5 * margin else "caution"
            findings.append(Finding("overlap_disagrees", message, severity))
    return joined
