"""Which runs anchor the standard's formulas."""

import math

from tgalife.curve import Floats
from tgalife.replicates import group_rates


def anchor_runs(rates_k_per_min: Floats) -> list[int]:
    """The replicates whose rate is nearest the geometric middle of the rates."""
    rates = rates_k_per_min.tolist()  # so few that numpy would take ten times as long
    groups = group_rates(rates)
    logs = [math.log(sum(rates[run] for run in group) / len(group)) for group in groups]
    distances = [abs(log - (logs[0] + logs[-1]) / 2) for log in logs]
    return groups[distances.index(min(distances))]
