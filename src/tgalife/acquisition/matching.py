"""Which planned run an exported file is, by its sample name and its measured programme."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from fnmatch import fnmatchcase

import numpy as np

from tgalife.acquisition.methods import sheet_name
from tgalife.acquisition.programme import Ramp, RunPlan
from tgalife.config.campaign import Campaign
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.kinetics.segments import find_segments, main_segment
from tgalife.storage.campaigns import Row
from tgalife.storage.samples import MEASURE

_RATE_RATIO = 1.2
_SHORT_K = 10.0
_LONG_BEFORE = timedelta(hours=12)


@dataclass(frozen=True)
class Programme:
    """What a file shows was done."""

    rate_k_per_min: float  # of the segment with the main loss
    is_ramp: bool
    top_c: float
    loss_percent: float
    went_on: bool  # a hold or the cooling follows

    def __str__(self) -> str:
        kind = f"a ramp at {self.rate_k_per_min:.3g} K/min" if self.is_ramp else "a hold"
        return f"{kind} that ends at {self.top_c:.0f} °C"


def programme_of(curve: Curve) -> Programme:
    segments = find_segments(curve)
    main = main_segment(segments)
    start_mg = float(curve.mass_mg[main.start])
    return Programme(
        main.rate_k_per_min,
        main.kind == "ramp",
        float(np.max(curve.temperature_k[main.start :])) - ZERO_CELSIUS_K,
        100 * main.loss_mg / start_mg if start_mg > 0 else 0.0,
        any(segment.kind == "cooling" for segment in segments[segments.index(main) :]),
    )


def _words(name: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", name.casefold())


def claim_strength(campaign: Row, sample_name: str, saved_at: datetime) -> int:
    """0 if the sample is not this campaign's; of several, the strongest claim wins."""
    pattern = campaign["definition"]["material"].get("sample_names")
    if pattern and fnmatchcase(sample_name.casefold(), pattern.casefold()):
        return len(pattern)
    if saved_at < campaign["created_at"] - _LONG_BEFORE:  # names get used again
        return 0
    wanted = _words(campaign["name"])
    return len(campaign["name"]) if wanted and _words(sample_name)[: len(wanted)] == wanted else 0


def choose_run(
    campaign: Row, open_runs: list[Row], sample_name: str, seen: Programme
) -> Row | None:
    """The run of that name if it fits, or else the one that fits best."""

    def rank(run: Row) -> tuple[bool, float]:
        named = _words(sheet_name(campaign["name"], run["label"])) == _words(sample_name)
        return not named, _misfit(run, seen)

    return min((run for run in open_runs if _misfit(run, seen) <= 1), key=rank, default=None)


def _measuring(run: Row) -> Ramp:
    (step,) = (step for step in RunPlan.from_dict(run["plan"]).steps if step.phase == MEASURE)
    assert isinstance(step, Ramp)
    return step


def _misfit(run: Row, seen: Programme) -> float:
    """In tolerances."""
    if not seen.is_ramp:
        return np.inf
    ratio = seen.rate_k_per_min / _measuring(run).rate_k_per_min
    return float(abs(np.log(ratio)) / np.log(_RATE_RATIO))


def is_whole(campaign: Row, run: Row, seen: Programme) -> bool:
    """Whether the file goes as far as the plan, or else was ended on purpose beyond the level."""
    plan = Campaign.model_validate(campaign["definition"])
    stop_percent = plan.method.stop_at_loss_percent
    return (
        seen.top_c >= _measuring(run).to_c - _SHORT_K
        or (stop_percent is not None and seen.loss_percent >= 0.9 * stop_percent)
        or (seen.went_on and seen.loss_percent > 2 * plan.analysis.level_percent)
    )
