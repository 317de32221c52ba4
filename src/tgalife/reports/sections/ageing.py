"""What is said of oven ageing: the lives, each table's ovens, and the checks on both."""

from collections.abc import Iterator

from tgalife.analysis.results.ageing import Ageing, TableSummary, TgaComparison, TwoSlopes
from tgalife.reports import wording
from tgalife.reports.estimates import INTERVAL, life, quantity, shift_factor
from tgalife.reports.layout import Answers, Block, Outline, Section, Table
from tgalife.reports.wording import stated
from tgalife.rounding import duration

_Check = tuple[str, str]


def outline(ageing: Ageing) -> Outline:
    rows = [(wording.ENERGY, quantity(ageing.activation_energy_kj_per_mol, "kJ/mol"))]
    answer: list[Block]
    if ageing.life_is:
        rows.append((wording.thermal_index(ageing.life_h), quantity(ageing.thermal_index_c, "°C")))
        answer, lives = [Answers(rows)], [_lives(ageing)]
    else:
        no_life = "Rates alone give no life. Add a table of failure times or of a property."
        answer, lives = [Answers(rows), no_life], []
    return Outline(
        answer=answer,
        findings=ageing.findings,
        main=[*lives, Section("Checks", [wording.items(_checks(ageing))])],
        support=[_by_temperature(table, ageing) for table in ageing.tables],
        caveat=wording.SCATTER_ONLY,
        next_step=f"Rely on no life far below {ageing.evidence_down_to_c:g} °C, where the evidence "
        "ends, without ageing there.",
        simulated=ageing.tga is not None and ageing.tga.simulated,
    )


def _lives(ageing: Ageing) -> Section:
    rows = [
        (f"{row.temperature_c:g} °C", *wording.strong(life(row.life_h))) for row in ageing.lifetimes
    ]
    table = Table(rows, ("At", "Life", INTERVAL), (2, 3, 7))
    return Section(f"Life: {ageing.life_is}", [table, wording.evidence(ageing.evidence_down_to_c)])


def _tested(passed: bool | None, p_value: float | None) -> str:
    return "not tested" if p_value is None else f"{stated(passed)} (p = {p_value:.2g})"


def _checks(ageing: Ageing) -> Iterator[_Check]:
    if curves := ageing.superposition:
        yield "The curves superpose", _tested(curves.superposes, curves.p_value)
    if (oxygen := ageing.oxygen) and oxygen.order:
        order = quantity(oxygen.order).in_line
        yield "First order in oxygen", f"{stated(oxygen.first_order)}: the order is {order}"
    yield "Two slopes fit better", _tested(ageing.two_slopes is not None, ageing.curvature_p_value)
    if ageing.two_slopes:
        yield from _two_slopes(ageing.two_slopes)
    if ageing.tga:
        yield from _against_tga(ageing.tga)


def _two_slopes(slopes: TwoSlopes) -> Iterator[_Check]:
    yield "Crossover", quantity(slopes.crossover_c, "°C").in_line
    yield "E above it", quantity(slopes.high_temperature_kj_per_mol, "kJ/mol").in_line
    yield "E below it", quantity(slopes.low_temperature_kj_per_mol, "kJ/mol").in_line
    for row in slopes.lifetimes:
        if row.shorter_percent > 0:
            straight = duration(row.straight_life_h, 2)
            short = f"{row.shorter_percent:.0f} % short of the hot slope's {straight}"
            yield f"Life at {row.temperature_c:g} °C", short


def _against_tga(tga: TgaComparison) -> Iterator[_Check]:
    name = "E from simulated TGA" if tga.simulated else "E from TGA"
    energy = quantity(tga.activation_energy_kj_per_mol, "kJ/mol").in_line
    yield name, f"{energy}, campaign {tga.campaign}" if tga.campaign else energy
    gap = f"{tga.difference_kj_per_mol:+z.0f} ± {tga.margin_kj_per_mol:.0f} kJ/mol"
    yield "It agrees with the oven's", f"{stated(tga.agrees)}: it differs by {gap}"


def _by_temperature(table: TableSummary, ageing: Ageing) -> Section:
    rows = [
        (
            f"{oven.temperature_c:g} °C",
            *shift_factor(oven.shift_factor),
            *(life(oven.life_h) if oven.life_h else ("-", "-")),
        )
        for oven in table.temperatures
    ]
    head = ("At", "Shift factor", INTERVAL, "Life", INTERVAL)
    names = wording.short_names([file.source for file in ageing.files if file.kind == table.kind])
    energy = quantity(table.activation_energy_kj_per_mol, "kJ/mol").in_line
    about = f"From {', '.join(names)} alone, E is {energy}."
    return Section(f"By temperature: {table.kind}", [about, Table(rows, head, (2, 3, 3.5, 3, 5))])
