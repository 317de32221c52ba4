"""Which runs are replicates of one heating rate, and which is the anchor."""

import numpy as np

from tgalife.curve import Floats

MIN_DISTINCT_RATES = 3
_REPLICATE_RATIO = 1.1


def group_rates(rates_k_per_min: Floats) -> list[list[int]]:
    """Run indices by distinct rate, slowest first. Replicates lie within 10 % of their slowest."""
    groups: list[list[int]] = []
    for run in np.argsort(rates_k_per_min).tolist():
        if not groups or rates_k_per_min[run] > _REPLICATE_RATIO * rates_k_per_min[groups[-1][0]]:
            groups.append([])
        groups[-1].append(run)
    return groups


def anchor_runs(rates_k_per_min: Floats) -> list[int]:
    """The replicates whose rate is nearest the geometric middle of the rates."""
    groups = group_rates(rates_k_per_min)
    logs = np.log([rates_k_per_min[group].mean() for group in groups])
    return groups[int(np.argmin(np.abs(logs - (logs[0] + logs[-1]) / 2)))]
