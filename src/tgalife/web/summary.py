"""Results as the pages show them, rounded and worded as in the report."""

from collections.abc import Sequence

import numpy as np

from tgalife.reports import wording
from tgalife.reports.charts.endurance import Arrhenius
from tgalife.rounding import duration
from tgalife.storage.campaigns import Row

_GRID_POINTS = 80
_MARGIN_K = 10


def headline(result: Row) -> Row:
    """Each number is a pair of texts: the value, and its interval."""
    kept = ("id", "campaign", "campaign_id", "created_at", "verdict", "simulated", "life_h")
    return {key: result[key] for key in kept} | {
        "material": result["material"]["name"],
        "level": wording.level(result),
        "energy": wording.quantity(result["activation_energy_kj_per_mol"], "kJ/mol"),
        "thermal_index": wording.quantity(result["thermal_index_c"], "°C"),
    }


def summary(result: Row) -> Row:
    lives = [
        {
            "temperature_c": row["temperature_c"],
            "life": wording.life(row["life_h"]),
            "if_energy_falls": duration(row["life_if_energy_falls_h"], 2),
        }
        for row in result["lifetimes"]
    ]
    return headline(result) | {
        "lifetimes": lives,
        "holds": [wording.hold_outcome(hold) for hold in result["holds"]],
        "next_runs": result["next_runs"] and wording.next_runs(result["next_runs"]),
        "findings": result["findings"],
        "settings": result["settings"],
        "condition": wording.CONDITION,
    }


def endurance_lines(results: Sequence[Row]) -> Row:
    """A result with no thermal index has no line."""
    drawn = [r for r in results if r["thermal_index_c"]["value"] is not None and r["lifetimes"]]
    if not drawn:
        return {"temperatures_c": [], "lines": []}
    edges_c = [at_c for r in drawn for at_c in (*_evidence_c(r), r["thermal_index_c"]["value"])]
    edges_c += [life["temperature_c"] for result in drawn for life in result["lifetimes"]]
    even_c = np.linspace(max(min(edges_c) - _MARGIN_K, -273), max(edges_c), _GRID_POINTS)
    grid_c = np.unique([*even_c, *edges_c]).tolist()
    return {"temperatures_c": grid_c, "lines": [_line(result, grid_c) for result in drawn]}


def _line(result: Row, grid_c: list[float]) -> Row:
    energy = result["activation_energy_kj_per_mol"]["value"]
    line = Arrhenius(energy, result["thermal_index_c"]["value"], result["life_h"])
    return headline(result) | {
        "evidence_c": _evidence_c(result),
        "thermal_index_c": line.through_c,
        "coldest_service_c": min(life["temperature_c"] for life in result["lifetimes"]),
        "lives_h": line.life_h(grid_c).tolist(),
    }


def _evidence_c(result: Row) -> tuple[float, float]:
    coolest_c = result["lifetimes"][0]["evidence_down_to_c"]
    return coolest_c, max([coolest_c, *(run["temperature_c"] for run in result["runs"])])
