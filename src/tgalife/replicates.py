"""Which heating rates or holds count as one, both when a campaign is checked and when it is analysed."""

from collections.abc import Iterable

MIN_DISTINCT_RATES = 3
_REPLICATE_RATIO = 1.1
_REPLICATE_K = 2.0


def group_rates(rates_k_per_min: Iterable[float]) -> list[list[int]]:
    """Run indices by distinct rate, slowest first. Replicates lie within 10 % of their slowest."""
    rates = list(rates_k_per_min)
    groups: list[list[int]] = []
    for run in sorted(range(len(rates)), key=rates.__getitem__):
        if not groups or rates[run] > _REPLICATE_RATIO * rates[groups[-1][0]]:
            groups.append([])
        groups[-1].append(run)
    return groups


def count_temperatures(temperatures: Iterable[float]) -> int:
    """Holds within 2 K of the coldest of a group are replicates."""
    firsts: list[float] = []
    for temperature in sorted(temperatures):
        if not firsts or temperature > firsts[-1] + _REPLICATE_K:
            firsts.append(temperature)
    return len(firsts)
