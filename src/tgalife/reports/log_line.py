"""A campaign's result in one line, for the results log, its event and its alert."""

from tgalife.analysis.results.stored import CampaignResult
from tgalife.reports.estimates import logged
from tgalife.reports.sections.lifetime import best_life


def log_line(result: CampaignResult) -> str:
    energy = logged(result.activation_energy_kj_per_mol, ".1f")
    parts = [
        f"E {energy} kJ/mol at {result.settings.level_percent:g} %",
        f"thermal index {logged(result.thermal_index_c, '.1f')} °C",
    ]
    for row in result.lifetimes:
        parts.append(f"life at {row.temperature_c:g} °C {logged(row.life_h, '.3g')} h")
    if rating := result.rte:
        indices = {"RTE_A": rating.rte_a_c, "TI_A": rating.ti_a_c, "HIC_A": rating.hic_a_k}
        parts += [f"{name} {logged(index, '.1f')}" for name, index in indices.items() if index]
    # Scripts read the parts before these, whose intervals stay the scatter's.
    for row in result.lifetimes:
        if row.budget:
            parts.append(f"overall at {row.temperature_c:g} °C {logged(best_life(row), '.3g')} h")
    codes = dict.fromkeys(finding.code for finding in result.findings)
    parts.append(", ".join([result.verdict, *codes]))
    if result.simulated:
        parts.append("simulated")
    return "; ".join(parts)
