"""What is said of a relative thermal endurance."""

from tgalife.analysis.results.rating import Rating
from tgalife.kinetics.standards.iec import INDEX_LIFE_H
from tgalife.reports import wording
from tgalife.reports.estimates import Worded, interval_name, overall, quantity
from tgalife.reports.layout import Answers, Block, Findings, Outline, Section

STANDARD = "IEC TS 60216-7-1:2015"


def outline(rating: Rating) -> Outline:
    return Outline(
        answer=[_answers(rating)],
        findings=rating.findings,
        caveat=f"After {STANDARD}. E gives the slope of the endurance line, and one oven point its "
        "place. Intervals carry the stated deviations and, of a stored E, its overall one; never a "
        "change of mechanism.",
        next_step="Treat the rating as provisional until conventional ageing at several "
        "temperatures confirms it.",
        simulated=rating.simulated,
    )


def beside_a_result(rating: Rating) -> Section:
    """A campaign's rating has a verdict of its own, which says nothing about the TGA's lives."""
    blocks: list[Block] = [_answers(rating), wording.verdict(rating.findings, "this rating")]
    if rating.findings:
        blocks.append(Findings(rating.findings))
    return Section(f"Rating after {STANDARD}", blocks)


def _answers(rating: Rating) -> Answers:
    indices = (
        ("Relative endurance, RTE_A", rating.rte_a_c, "°C"),
        (f"Index for {INDEX_LIFE_H:,.0f} h, TI_A", rating.ti_a_c, "°C"),
        ("Halving interval, HIC_A", rating.hic_a_k, "K"),
    )
    # In whole degrees, 154.8 °C would seem to reach class 155.
    rows = [
        (name, quantity(overall(index, rating.is_assured), unit, least_decimals=1))
        for name, index, unit in indices
        if index
    ]
    if rating.rte_a_c:
        rows.append(("Thermal class, IEC 60085", Worded(rating.thermal_class or "below 90", "")))
    return Answers(rows, interval_name(rating.is_assured))
