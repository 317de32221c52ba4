"""Simulated PTFE with 0.5 K of scatter, about 30 minutes between runs, and service at 300 °C."""

import math
from contextlib import contextmanager

from tests.nights import campaign_text, night

R = 8.314462618e-3
TRUE_LIFE_H = -math.log(0.95) / 2.118e19 * math.exp(346.21 / (R * 573.15)) / 3600
HIDDEN_LIFE_H = 1 / (
    1 / TRUE_LIFE_H + 3600 * 2.22e5 * math.exp(-150 / (R * 573.15)) / -math.log(0.95)
)
# Loading, purging, heating to the start and cooling to 95 °C then take 30 minutes.
_BETWEEN = {"purge_min": 3, "equilibrate_min": 1, "approach_rate_k_per_min": 100}
_COMMON = {"from_c": 200, "to_c": 700, "sample_interval_s": 10, **_BETWEEN}
ADAPTIVE = {"kind": "adaptive", "budget_h": 16, **_COMMON}
CLASSIC = {"kind": "multi-rate", "rates_k_per_min": [1, 2, 5, 10, 20], **_COMMON}
HIDDEN_PATH = {
    "scheme": "competing",
    "reactions": [
        {"energy_kj_per_mol": 346.21, "prefactor_per_s": 2.118e19},
        {"energy_kj_per_mol": 150, "prefactor_per_s": 2.22e5},
    ],
}


def material_of(energy):
    prefactor = 2.5e-4 * math.exp(energy / (R * (480 + energy)))
    return {"reactions": [{"energy_kj_per_mol": energy, "prefactor_per_s": prefactor}]}


@contextmanager
def planned_night(folder, method, **simulator):
    with night(
        folder, load_temperature_c=95, simulator={"temperature_scatter_k": 0.5, **simulator}
    ) as n:
        yield n.run(campaign_text(method))
