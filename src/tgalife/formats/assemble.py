"""From columns of numbers with known units to a curve."""

import re
from dataclasses import replace

import numpy as np

from tgalife.curve import Curve, CurveInfo, Floats
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats.block import Block
from tgalife.formats.columns import Column, Layout
from tgalife.formats.options import ReadOptions
from tgalife.formats.plausibility import check_temperatures, question

_LARGEST_VALUE = 1e15


def assemble(
    block: Block, layout: Layout, options: ReadOptions, source: str, info: CurveInfo
) -> Curve:
    """`block` holds the layout's columns, in its order; `info` is what the file's header says."""
    block = _complete_rows(block, layout, source)
    assumptions = [*info.assumptions, *layout.assumptions]
    if "time" in layout.columns:
        block = _in_time_order(block, list(layout.columns).index("time"), source, assumptions)
    values = {
        quantity: column.unit.convert(block.values[:, i])
        for i, (quantity, column) in enumerate(layout.columns.items())
    }
    temperature_k = values["temperature"]
    check_temperatures(temperature_k, block.lines, layout.columns["temperature"], source)
    rate = options.rate_k_per_min
    if rate and "time" not in values:
        values["time"] = _time_from_rate(temperature_k, rate, source)
        assumptions.append(f"There is no time column; time follows from {rate:g} K/min, as told.")
    elif rate:
        assumptions.append("The rate given is not used, because the file has a time column.")
    column = layout.columns["mass"]
    sample_mg = options.sample_mass_mg or info.sample_mass_mg
    mass = values["mass"]
    if not options.blank:
        mass = _remaining_mass(mass, column, sample_mg, source, assumptions)
    elif _is_called_loss(column):
        mass = -mass
    if column.unit.relative and sample_mg:
        mass = mass * sample_mg / 100
        assumptions.append(f"100 % is {sample_mg:g} mg.")
    relative = column.unit.relative and not sample_mg
    doubts = question(values["time"], temperature_k, mass, relative, block.lines)
    if options.blank:  # it weighs nothing, so any noise would pass for a spike
        doubts = (one for one in doubts if one.code not in ("implausible-mass", "reading-spike"))
    info = replace(
        info,
        sample_mass_mg=sample_mg,
        columns=tuple(
            f"{quantity}: {column}, in {column.unit.symbol}"
            for quantity, column in layout.columns.items()
        ),
        mass_is_relative=relative,
        assumptions=tuple(assumptions),
        findings=(*info.findings, *block.findings, *doubts),
    )
    return Curve(values["time"], temperature_k, mass, source, info)


def _complete_rows(block: Block, layout: Layout, source: str) -> Block:
    if (
        not -_LARGEST_VALUE
        < block.values.min(initial=0)
        <= block.values.max(initial=0)
        < _LARGEST_VALUE
    ):
        usable = np.abs(block.values) < _LARGEST_VALUE
        for i, (quantity, column) in enumerate(layout.columns.items()):
            if not usable[:, i].any():
                raise InputError(
                    f"{source}: {column} is empty; choose another with --{quantity}-column."
                )
        keep = usable.all(axis=1)
        dropped = block.lines[~keep]
        message = (
            f"Left out {dropped.size} of {keep.size} rows that lack a time, temperature or mass, "
            f"from line {dropped[0]}. Check that the export is whole."
        )
        finding = Finding("rows-incomplete", message, "note" if keep.mean() > 0.9 else "caution")
        block = Block(block.values[keep], block.lines[keep], (*block.findings, finding))
    if len(block.lines) < 2:
        raise InputError(
            f"{source}: fewer than two rows hold a whole reading; export the whole run again."
        )
    return block


def _in_time_order(block: Block, column: int, source: str, assumptions: list[str]) -> Block:
    time = block.values[:, column]
    rises, falls = time[1:] > time[:-1], time[1:] < time[:-1]
    if not (rises.any() or falls.any()):
        raise InputError(f"{source}: time never advances; choose another with --time-column.")
    if not falls.any():
        return block
    if not rises.any():
        assumptions.append("The newest reading stands first; the rows were reversed.")
        return Block(block.values[::-1], block.lines[::-1], block.findings)
    back = int(falls.argmax())
    before, after = time[back : back + 2]
    raise InputError(
        f"{source}, line {block.lines[back + 1]}: time runs backwards, from {before:g} to "
        f"{after:g}; keep one run to a file, in the order of time."
    )


def _time_from_rate(temperature_k: Floats, rate_k_per_min: float, source: str) -> Floats:
    reached_k = np.maximum.accumulate(temperature_k)
    rise_k = reached_k - reached_k[0]
    if rise_k[-1] == 0 or (reached_k - temperature_k).max() > max(5, 0.05 * rise_k[-1]):
        raise InputError(
            f"{source}: the temperature is not one rising ramp, so --rate cannot stand in for "
            "time; export the time column, or the ramp alone."
        )
    time_s: Floats = rise_k * 60 / rate_k_per_min
    return time_s


def _is_called_loss(column: Column) -> bool:
    return re.search("loss|verlust|perte", column.heading.name.lower()) is not None


def _remaining_mass(
    mass: Floats, column: Column, sample_mg: float | None, source: str, assumptions: list[str]
) -> Floats:
    """Undo a column that counts from zero, whether as a signed change or as a loss."""
    first, largest = float(mass[0]), float(max(mass.max(), -mass.min()))
    if not largest:
        raise InputError(f"{source}: {column} is all zero; choose another with --mass-column.")
    middle = float(mass.mean())
    called_loss = _is_called_loss(column)
    called_change = re.search("change|delta|δ", column.heading.name.lower()) is not None
    if column.heading.signed_change:
        change, meaning = mass, "a signed change"
    elif called_loss and middle > max(first, 0) and (first < 50 or not column.unit.relative):
        change, meaning = -mass, "a loss"
    elif first < 0.1 * largest and (middle < 0 or called_change):
        change, meaning = mass, "a signed change"
    elif first < 0.02 * largest and mass[-1] > 0.9 * largest:
        raise InputError(
            f"{source}: {column} rises from zero, so it is not the sample's mass; "
            'if it is the loss, put "loss" in its heading; if the pan was empty, give it as a '
            "blank (--blank, or blank=True)."
        )
    else:
        return mass
    whole = 100 if column.unit.relative else sample_mg
    if whole is None:
        raise InputError(
            f"{source}: {column} is {meaning} from zero; give the mass of the sample in mg "
            "with --sample-mass."
        )
    unit = "%" if column.unit.relative else "mg"
    assumptions.append(f"Read {column} as {meaning} from {whole:g} {unit}.")
    return whole + change
