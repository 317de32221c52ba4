"""A run's time, from a column that may be a clock or start anew, or from its heating rate."""

import numpy as np

from tgalife.curve import Floats
from tgalife.errors import InputError
from tgalife.formats.block import Block
from tgalife.formats.columns import Column, is_step_time
from tgalife.formats.stamps import DATED_MS, DAY_MS
from tgalife.formats.units import CLOCK
from tgalife.kinetics.curves.polyline import SAME_STAMP_S

_WAVER_K, _WAVER_SHARE = 5.0, 0.05


def in_time_order(block: Block, column: Column, source: str, assumptions: list[str]) -> Block:
    """Time is the block's first column."""
    time = block.values[:, 0]
    if column.unit == CLOCK or is_step_time(column.heading):
        time = _since_start(time) if column.unit == CLOCK else _carried_on(time)
        block = Block(np.column_stack([time, block.values[:, 1:]]), block.lines, block.findings)
    rises, falls = time[1:] > time[:-1], time[1:] < time[:-1]
    if np.ptp(time) * column.unit.scale <= SAME_STAMP_S * time.size:
        raise InputError(f"{source}: time never advances; choose another with --time-column.")
    if not falls.any():
        return block
    if not rises.any():
        assumptions.append("The newest reading stands first; the rows were reversed.")
        return Block(block.values[::-1], block.lines[::-1], block.findings)
    back = int(falls.argmax())
    before, after = time[back : back + 2]
    by = (
        f"by {(before - after) / 1000:g} s"
        if column.unit == CLOCK
        else f"from {before:g} to {after:g}"
    )
    raise InputError(
        f"{source}, line {block.lines[back + 1]}: time runs backwards, {by}; sort the rows by "
        "time, or if another run begins here, add a column that names each row's run."
    )


def _since_start(stamps_ms: Floats) -> Floats:
    if stamps_ms[0] < DATED_MS:  # clock times start again at midnight
        stamps_ms = np.unwrap(stamps_ms, period=DAY_MS)
    elapsed_ms: Floats = stamps_ms - stamps_ms.min()
    return elapsed_ms


def _carried_on(step_time: Floats) -> Floats:
    restarts = step_time[1:] < step_time[:-1] / 2
    before: Floats = np.concatenate([[0], np.cumsum(np.where(restarts, step_time[:-1], 0))])
    return step_time + before


def time_from_rate(
    temperature_k: Floats, rate_k_per_min: float, source: str, assumptions: list[str]
) -> Floats:
    top = int(temperature_k.argmax())
    reached_k = np.maximum.accumulate(temperature_k)
    cooled_k = np.minimum.accumulate(temperature_k[top:])
    rise_k = float(reached_k[-1] - reached_k[0])
    waver_k = max(_WAVER_K, _WAVER_SHARE * rise_k)
    off_k = max(
        (reached_k - temperature_k)[: top + 1].max(), (temperature_k[top:] - cooled_k).max()
    )
    if rise_k == 0 or off_k > waver_k:
        raise InputError(
            f"{source}: the temperature is not one rising ramp, so a rate cannot stand in for "
            "time; export the time column, or the ramp alone."
        )
    path_k: Floats = reached_k - reached_k[0]
    if cooled_k[0] - cooled_k[-1] > _WAVER_K:
        path_k[top:] += cooled_k[0] - cooled_k
        assumptions.append(
            "The cooling after the ramp was given the same rate; its times are unknown."
        )
    return path_k * 60 / rate_k_per_min
