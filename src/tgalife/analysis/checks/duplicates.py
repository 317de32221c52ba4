"""One measurement that was given twice, found without comparing every pair of runs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from tgalife.analysis.runs import Run
from tgalife.curve import Curve
from tgalife.findings import Finding

SHARED = 0.9

_PROBES = 20
_NEIGHBOURS = 3
_ROUNDING_K, _ROUNDING_SHARE = 6e-3, 2e-5
_ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # spreads one column's bits before the next is added

_Keys = NDArray[np.uint64]


def duplicates(runs: Sequence[Run]) -> Iterator[Finding]:
    """One finding for each copy."""
    originals = _sharing_readings(runs)
    rest = [run for run in runs if run.index not in originals]
    originals |= _equal_but_for_rounding(rest)
    for copy in runs:
        if original := originals.get(copy.index):
            one, other = sorted((original, copy), key=lambda run: run.index)
            yield Finding(
                "duplicate_run",
                f"{one.name} and {other.name} hold the same readings, so one measurement counts "
                "twice and the interval is too narrow. Leave one out.",
            )


def _sharing_readings(runs: Sequence[Run]) -> dict[int, Run]:
    """Also if a copy is cut short or thinned. A few readings of each are sought in all the others."""
    keys = {run.index: _keys(run) for run in runs}
    owners: dict[int, list[Run]] = defaultdict(list)
    probe_counts = {}
    for run in runs:
        own = set(keys[run.index][_probe_rows(run)].tolist())
        probe_counts[run.index] = len(own)
        for probe in own:
            owners[probe].append(run)
    probes = np.array(sorted(owners), dtype=np.uint64)
    originals: dict[int, Run] = {}
    for run in sorted(runs, key=lambda run: -len(run.curve)):
        if run.index in originals:
            continue
        found = set(keys[run.index][_are_among(keys[run.index], probes)].tolist())
        hits = Counter(owner.index for probe in found for owner in owners[probe])
        for index, count in hits.items():
            is_open = index != run.index and index not in originals
            if is_open and count >= SHARED * probe_counts[index]:
                shared = _are_among(keys[index], np.sort(keys[run.index]))
                if shared.mean() > SHARED:
                    originals[index] = run
    return originals


def _keys(run: Run) -> _Keys:
    """A ramp is known whatever its times say. Holds in coarse steps differ in nothing else."""
    curve = run.curve
    keys = curve.temperature_k.view(np.uint64) * _ODD_FACTOR + curve.mass_mg.view(np.uint64)
    if run.is_hold:
        elapsed_s = (curve.time_s - curve.time_s[0]).round(3)
        keys = keys * _ODD_FACTOR + elapsed_s.view(np.uint64)
    return np.asarray(keys)


def _probe_rows(run: Run) -> NDArray[np.intp]:
    """Spread over the loss, since before it two runs may well read alike."""
    ordered = run.window.ordered_loss
    marks = np.linspace(max(ordered[0], 0), ordered[-1], _PROBES + 2)[1:-1]
    times_s = run.window.time_s[np.minimum(ordered.searchsorted(marks), ordered.size - 1)]
    return np.minimum(run.curve.time_s.searchsorted(times_s), len(run.curve) - 1)


def _are_among(keys: _Keys, ordered: _Keys) -> NDArray[np.bool_]:
    return np.asarray(ordered[np.minimum(ordered.searchsorted(keys), ordered.size - 1)] == keys)


def _equal_but_for_rounding(runs: Sequence[Run]) -> dict[int, Run]:
    """Also if one is scaled to %. Sorted by a sum over their readings, copies lie side by side."""

    def place(run: Run) -> tuple[int, float]:
        curve = run.curve
        return len(curve), float(curve.temperature_k @ curve.mass_mg / curve.mass_mg.sum())

    ordered = sorted((run for run in runs if run.curve.mass_mg.sum() > 0), key=place)
    originals: dict[int, Run] = {}
    for position, run in enumerate(ordered):
        for earlier in ordered[max(position - _NEIGHBOURS, 0) : position]:
            if _look_alike(earlier.curve, run.curve):
                originals[run.index] = originals.get(earlier.index, earlier)
                break
    return originals


def _look_alike(one: Curve, other: Curve) -> bool:
    if len(one) != len(other) or not (one.mass_mg[0] and other.mass_mg[0]):
        return False
    if np.abs(one.temperature_k - other.temperature_k).max() >= _ROUNDING_K:
        return False
    apart = np.abs(one.mass_mg / one.mass_mg[0] - other.mass_mg / other.mass_mg[0]).max()
    return bool(apart < _ROUNDING_SHARE)
