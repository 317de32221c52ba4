"""Which heating rates count as one, both when a campaign is checked and when it is analysed."""

from collections.abc import Iterable

MIN_DISTINCT_RATES = 3
_REPLICATE_RATIO = 1.1


def group_rates(rates_k_per_min: Iterable[float]) -> list[list[int]]:
    """Run indices by distinct rate, slowest first. Replicates lie within 10 % of their slowest."""
    rates = list(rates_k_per_min)
    groups: list[list[int]] = []
    for run in sorted(range(len(rates)), key=rates.__getitem__):
        if not groups or rates[run] > _REPLICATE_RATIO * rates[groups[-1][0]]:
            groups.append([])
        groups[-1].append(run)
    return groups
