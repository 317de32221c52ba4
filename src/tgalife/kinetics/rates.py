"""Which runs anchor the standard's formulas."""

import numpy as np

from tgalife.curve import Floats
from tgalife.replicates import group_rates


def anchor_runs(rates_k_per_min: Floats) -> list[int]:
    """The replicates whose rate is nearest the geometric middle of the rates."""
    groups = group_rates(rates_k_per_min)
    logs = np.log([rates_k_per_min[group].mean() for group in groups])
    return groups[int(np.argmin(np.abs(logs - (logs[0] + logs[-1]) / 2)))]
