"""Results as the pages show them, rounded and worded as in the terminal and the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from tgalife.analysis.results.stored import LeftOut, StoredResult, StoredSettings
from tgalife.findings import Finding
from tgalife.reports import wording
from tgalife.reports.charts.endurance import Arrhenius, evidence_c
from tgalife.reports.estimates import Worded, interval_name, life
from tgalife.reports.layout import Section, Table
from tgalife.reports.sections import assurance, lifetime
from tgalife.reports.sections.evidence import HoldOutcome, hold_outcome

_GRID_POINTS = 80
_MARGIN_K = 10


@dataclass(frozen=True)
class Headline:
    id: int
    campaign: str
    campaign_id: int
    created_at: datetime
    verdict: str
    simulated: bool
    life_h: float  # that the thermal index is for
    material: str
    level: str
    energy: Worded
    thermal_index: Worded


@dataclass(frozen=True)
class WordedLife:
    temperature_c: float
    life: Worded
    if_energy_falls: str


@dataclass(frozen=True)
class TrustTable:
    title: str
    head: list[str]
    rows: list[list[str]]
    notes: list[str]


@dataclass(frozen=True)
class Summary(Headline):
    lifetimes: list[WordedLife]
    holds: list[HoldOutcome]
    next_runs: tuple[str, list[str]] | None  # a title, and its lines
    can_be_extended: bool
    findings: tuple[Finding, ...]
    settings: StoredSettings
    left_out: tuple[LeftOut, ...]
    settings_reason: str | None
    condition: str
    interval: str  # what kind all of them are
    which_life: str
    judgements: list[tuple[str, str]]  # a question, and its answer
    atmosphere: str | None
    trust: list[TrustTable]  # the budget, the corrections, and the lives by method


@dataclass(frozen=True)
class EnduranceLine(Headline):
    evidence_c: tuple[float, float]
    thermal_index_c: float
    coldest_service_c: float
    lives_h: list[float]  # at each of the shared temperatures


@dataclass(frozen=True)
class EnduranceLines:
    temperatures_c: list[float]
    lines: list[EnduranceLine]


def headline(result: StoredResult) -> Headline:
    return Headline(
        id=result.id,
        campaign=result.campaign,
        campaign_id=result.campaign_id,
        created_at=result.created_at,
        verdict=result.verdict,
        simulated=result.simulated,
        life_h=result.settings.life_h,
        material=result.material.name,
        level=lifetime.level(result),
        energy=lifetime.energy(result),
        thermal_index=lifetime.thermal_index(result),
    )


def summary(result: StoredResult) -> Summary:
    return Summary(
        **vars(headline(result)),
        lifetimes=[
            WordedLife(
                row.temperature_c, life(lifetime.best_life(row)), lifetime.if_energy_falls(row)
            )
            for row in result.lifetimes
        ],
        holds=[hold_outcome(hold) for hold in result.holds],
        next_runs=lifetime.next_runs(result.next_runs) if result.next_runs else None,
        can_be_extended=result.can_be_extended,
        findings=tuple(assurance.other_findings(result.findings)),
        settings=result.settings,
        left_out=result.left_out,
        settings_reason=result.settings_reason,
        condition=wording.CONDITION,
        interval=interval_name(bool(result.assurance)),
        which_life=lifetime.which_life(result),
        judgements=assurance.judgements(result.assurance),
        atmosphere=assurance.atmosphere(result.assurance),
        trust=list(map(_trust_table, assurance.sections(result.assurance))),
    )


def _trust_table(section: Section) -> TrustTable:
    (table,) = (block for block in section.blocks if isinstance(block, Table))
    notes = [block for block in section.blocks if isinstance(block, str)]
    return TrustTable(section.title, list(table.head), [list(row) for row in table.rows], notes)


def endurance_lines(results: Sequence[StoredResult]) -> EnduranceLines:
    """A result with no thermal index has no line."""
    drawn, edges_c = [], []
    for result in results:
        energy, index_c = result.activation_energy_kj_per_mol.value, result.thermal_index_c.value
        if energy is not None and index_c is not None:
            drawn.append((result, Arrhenius(energy, index_c, result.settings.life_h)))
            edges_c += [*evidence_c(result), index_c, *_service_c(result)]
    if not drawn:
        return EnduranceLines([], [])
    even_c = np.linspace(max(min(edges_c) - _MARGIN_K, -273), max(edges_c), _GRID_POINTS)
    grid_c = np.unique([*even_c, *edges_c]).tolist()
    return EnduranceLines(grid_c, [_line(result, line, grid_c) for result, line in drawn])


def _line(result: StoredResult, line: Arrhenius, grid_c: list[float]) -> EnduranceLine:
    return EnduranceLine(
        **vars(headline(result)),
        evidence_c=evidence_c(result),
        thermal_index_c=line.through_c,
        coldest_service_c=min(_service_c(result)),
        lives_h=line.life_h(grid_c).tolist(),
    )


def _service_c(result: StoredResult) -> list[float]:
    return [row.temperature_c for row in result.lifetimes]
