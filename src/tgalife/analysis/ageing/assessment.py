"""From ageing tables to their result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.analysis.ageing import evidence as kinds
from tgalife.analysis.ageing.comparison import Tga, against_tga, overlapping
from tgalife.analysis.ageing.evidence import Evidence, celsius
from tgalife.analysis.ageing.properties import from_property
from tgalife.analysis.checks.line import uncertainty
from tgalife.analysis.checks.service import EXTRAPOLATION_K, transitions
from tgalife.analysis.lifetimes import LOWER_ENERGY_SHARE
from tgalife.analysis.results.ageing import (
    AgedPoint,
    Ageing,
    ComparedLife,
    LinePoint,
    Oven,
    OvenLife,
    TableFile,
    TableSummary,
    TwoSlopes,
)
from tgalife.analysis.settings import Settings
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding, verdict_of
from tgalife.formats.ageing_tables import AgeingTable
from tgalife.kinetics.ageing.arrhenius import Bend, Joined, Straight, energy_kj_per_mol
from tgalife.kinetics.ageing.superposition import EndPoint
from tgalife.kinetics.estimates import Estimate, Line, exp_capped, exp_or_none
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.rounding import significant

HALF = EndPoint(0.5, is_share=True)
_FEW_OVENS, _BEND_MATTERS = 3, 2.0
_UNKNOWN = Estimate(None, None, None, None)


@dataclass(frozen=True)
class _Model:
    straight: Straight
    bend: Bend | None  # only if significant

    @property
    def used_bend(self) -> Bend | None:
        """A steeper cold slope would promise more than the straight line; that is not relied on."""
        return self.bend if self.bend and self.bend.cold.slope < self.bend.hot.slope else None

    @property
    def cold(self) -> Line:
        return self.used_bend.cold if self.used_bend else self.straight.line

    def life_h(self, temperature_c: float) -> Estimate:
        kelvin = temperature_c + ZERO_CELSIUS_K
        line = _arm(self.used_bend, kelvin) if self.used_bend else self.straight.line
        return LifeLine(line).life_h(kelvin)

    def thermal_index_c(self, life_h: float) -> Estimate:
        if self.cold.slope <= 0:
            return _UNKNOWN
        index = LifeLine(self.cold).thermal_index_c(life_h)
        if self.used_bend:
            kelvin = math.inf if index.value is None else index.value + ZERO_CELSIUS_K
            return LifeLine(_arm(self.used_bend, kelvin)).thermal_index_c(life_h)
        return index


def _arm(bend: Bend, kelvin: float) -> Line:
    return bend.cold if kelvin < (bend.crossover_k.value or 0) else bend.hot


def assess(
    tables: Sequence[AgeingTable],
    service_c: Sequence[float] = (),
    life_h: float = 20_000.0,
    end_point: EndPoint = HALF,
    tga: Tga | None = None,
    melting_point_c: float | None = None,
    glass_transition_c: float | None = None,
) -> Ageing:
    """Lives are those of the most direct kind of table; the others add shift factors."""
    evidence = _evidence(tables, end_point)
    findings = [finding for table in tables for finding in table.findings]
    findings += [finding for part in evidence for finding in part.findings]
    joined, first = overlapping(evidence, findings), evidence[0]
    fit = Joined([part.series for part in joined])
    straight, bend = fit.straight(), fit.bend()
    if first.line and len(joined) == 1:
        straight = Straight(first.line, straight.offsets)
    if straight.line.slope <= 0:
        raise InputError(
            f"{first.table.source}: ageing is no faster at higher temperature; check the columns."
        )
    model = _Model(straight, bend if bend and bend.significant else None)
    measured_c = np.concatenate([part.series.temperatures_k for part in joined]) - ZERO_CELSIUS_K
    index = model.thermal_index_c(life_h) if first.life_is else _UNKNOWN
    lowest_c = celsius(measured_c.min() + ZERO_CELSIUS_K)
    asked_c = list(service_c or [lowest_c - 20, lowest_c - 10, lowest_c]) if first.life_is else []
    reach_c = [*asked_c, *([] if index.value is None else [index.value])]
    findings += _findings(model, bend, lowest_c, reach_c)
    findings += _few_ovens(np.unique(measured_c.round()).size, model, lowest_c, reach_c)
    every_c = [*measured_c.tolist(), *reach_c]
    stated = Settings(melting_point_c=melting_point_c, glass_transition_c=glass_transition_c)
    findings += transitions(min(every_c), max(every_c), stated)
    energy = energy_kj_per_mol(model.cold)
    comparison = against_tga(energy, model.bend, tga, findings) if tga else None
    offsets = (model.used_bend or straight).offsets
    return Ageing(
        verdict=verdict_of(findings),
        activation_energy_kj_per_mol=energy,
        life_is=first.life_is,
        lifetimes=tuple(OvenLife(at_c, model.life_h(at_c)) for at_c in asked_c),
        thermal_index_c=index,
        life_h=life_h,
        evidence_down_to_c=lowest_c,
        curvature_p_value=bend.p_value if bend else None,
        two_slopes=_two_slopes(model, asked_c),
        superposition=next((part.superposition for part in evidence if part.superposition), None),
        failures=next((part.failures for part in evidence if part.failures), None),
        oxygen=next((part.oxygen for part in evidence if part.oxygen), None),
        tga=comparison,
        tables=tuple(_summary(part, any(part is one for one in joined)) for part in evidence),
        points=tuple(_points(joined, offsets)) if first.life_is else (),
        line=_line(model, np.append(measured_c, reach_c)) if first.life_is else (),
        findings=tuple(findings),
        files=tuple(TableFile(table.source, table.sha256, table.kind) for table in tables),
    )


def _evidence(tables: Sequence[AgeingTable], end_point: EndPoint) -> list[Evidence]:
    if len({table.sha256 for table in tables}) < len(tables):
        raise InputError("two of the files are the same; name each table once.")
    makers = (
        ("failures", kinds.from_failures),
        ("property", lambda table: from_property(table, end_point)),
        ("induction", kinds.from_induction),
        ("consumption", kinds.from_consumption),
    )
    return [
        make(kinds.pooled(alike))
        for kind, make in makers
        if (alike := [table for table in tables if table.kind == kind])
    ]


def _findings(
    model: _Model, tested: Bend | None, lowest_c: float, reach_c: list[float]
) -> Iterator[Finding]:
    if tested is None:
        message = "two temperatures cannot show whether the line bends. Age at a third."
        yield Finding("curvature_untested", message)
    if model.straight.assumed_scatter:
        message = "the intervals rest on an assumed scatter of 10 %. Add replicates."
        yield Finding("scatter_assumed", message)
    if model.bend:
        hot, cold = (energy_kj_per_mol(arm).value for arm in (model.bend.hot, model.bend.cold))
        action = (
            "Lives follow the two slopes; E may fall further below the coolest oven."
            if model.used_bend
            else "Lives follow the straight line, which extrapolates to less. That is the mark of "
            "diffusion-limited oxidation: in the hottest ovens, oxygen is used up before it "
            "reaches the core. Age thinner specimens, or compare their surface with their core."
        )
        yield Finding(
            "curved_arrhenius",
            f"E changes from {hot:.0f} kJ/mol to {cold:.0f} below about "
            f"{celsius(model.bend.crossover_k.value or 0):.0f} °C. {action}",
        )
    remedy = "Add specimens, or a temperature further away."
    yield from uncertainty(energy_kj_per_mol(model.cold), remedy)
    if (beyond_k := lowest_c - min(reach_c, default=lowest_c)) > EXTRAPOLATION_K:
        yield Finding(
            "long_extrapolation",
            f"a life or the index lies {beyond_k:.0f} K below the evidence, which ends at "
            f"{lowest_c:g} °C. E often falls there; age cooler, or add oxygen-consumption rates.",
        )


def _few_ovens(
    count: int, model: _Model, lowest_c: float, reach_c: list[float]
) -> Iterator[Finding]:
    """A bend below the ovens leaves no trace in them, and three can hardly show one among them."""
    coldest_c = min(reach_c, default=lowest_c)
    if count > _FEW_OVENS or model.used_bend or coldest_c >= lowest_c:
        return
    beyond = 1 / (coldest_c + ZERO_CELSIUS_K) - 1 / (lowest_c + ZERO_CELSIUS_K)
    factor = exp_capped((1 - LOWER_ENERGY_SHARE) * model.cold.slope * beyond)
    yield Finding(
        "bend_unseen",
        f"{count} ovens down to {lowest_c:g} °C cannot show a bend of the line below them. If E fell "
        f"by 30 % there, as it did in a polyolefin, the life at {coldest_c:.0f} °C would be "
        f"{significant(factor, 2)} times shorter. Add a cooler oven, or oxygen-consumption rates.",
        "caution" if factor > _BEND_MATTERS else "note",
        factor,
    )


def _two_slopes(model: _Model, asked_c: Sequence[float]) -> TwoSlopes | None:
    if not (bend := model.bend):
        return None

    def compared(temperature_c: float) -> ComparedLife:
        kelvin = temperature_c + ZERO_CELSIUS_K
        bent, hot = _arm(bend, kelvin).at(1 / kelvin), bend.hot.at(1 / kelvin)
        return ComparedLife(
            temperature_c=temperature_c,
            life_h=exp_or_none(bent),
            straight_life_h=exp_or_none(hot),
            single_line_life_h=exp_or_none(model.straight.line.at(1 / kelvin)),
            shorter_percent=-100 * math.expm1(min(bent - hot, 100)),
        )

    crossover = bend.crossover_k
    value, low, high = (k and celsius(k) for k in (crossover.value, crossover.low, crossover.high))
    return TwoSlopes(
        high_temperature_kj_per_mol=energy_kj_per_mol(bend.hot),
        low_temperature_kj_per_mol=energy_kj_per_mol(bend.cold),
        single_line_kj_per_mol=energy_kj_per_mol(model.straight.line),
        crossover_c=Estimate(value, crossover.stderr, low, high),
        used=model.used_bend is not None,
        lifetimes=tuple(map(compared, asked_c)),
    )


def _summary(part: Evidence, joined: bool) -> TableSummary:
    series, ovens = part.series, []
    for index, factor in enumerate(kinds.shift_factors(series)):
        variance = series.covariance[index, index]
        life_h = kinds.from_log(series.log_h[index], variance, series.dof) if part.life_is else None
        ovens.append(Oven(celsius(series.temperatures_k[index]), factor, life_h))
    line = part.line or Joined([series]).straight().line
    return TableSummary(
        kind=part.table.kind,
        source=part.table.source,
        joined=joined,
        activation_energy_kj_per_mol=energy_kj_per_mol(line),
        temperatures=tuple(ovens),
    )


def _points(joined: Sequence[Evidence], offsets: Floats) -> Iterator[AgedPoint]:
    """A further table's times are slid along to meet the first's."""
    for part, offset in zip(joined, offsets, strict=True):
        if part.points:
            yield from part.points
            continue
        for kelvin, log_h in zip(part.series.temperatures_k, part.series.log_h, strict=True):
            yield AgedPoint(celsius(kelvin), math.exp(log_h - offset), None, part.table.kind)


def _line(model: _Model, shown_c: Floats) -> tuple[LinePoint, ...]:
    grid_c = np.linspace(max(shown_c.min() - 10, -272), shown_c.max() + 5, 61).tolist()
    return tuple(
        LinePoint(at_c, life.value, life.low, life.high)
        for at_c, life in zip(grid_c, map(model.life_h, grid_c), strict=True)
    )
