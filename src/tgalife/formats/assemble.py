"""From columns of numbers with known units to a curve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tgalife.curve import Curve, CurveInfo, Floats
from tgalife.errors import InputError, NeedsOptions
from tgalife.findings import Finding
from tgalife.formats.block import Block
from tgalife.formats.columns import Layout, find_layout
from tgalife.formats.guesses import RATE
from tgalife.formats.headings import Heading
from tgalife.formats.masses import Masses
from tgalife.formats.options import ReadOptions
from tgalife.formats.plausibility import check_temperatures, question
from tgalife.formats.programme import checked_against_programme
from tgalife.formats.rates import StatedRate
from tgalife.formats.times import in_time_order, time_from_rate

_LARGEST_VALUE = 1e15


def assemble(
    block: Block, layout: Layout, options: ReadOptions, source: str, info: CurveInfo
) -> Curve:
    """`block` holds the layout's columns, in its order; `info` is what the file's header says."""
    block = _complete_rows(block, layout, source)
    assumptions = [*info.assumptions, *layout.assumptions]
    clock = layout.columns.get("time")
    if clock:
        block = in_time_order(block, clock, source, assumptions)
    values = {
        quantity: column.unit.convert(block.values[:, i])
        for i, (quantity, column) in enumerate(layout.columns.items())
    }
    temperature_k = values["temperature"]
    check_temperatures(temperature_k, block.lines, layout.columns["temperature"], source)
    if not clock:
        rate = _rate(options, source)
        assumptions.append(
            f"There is no time column; time follows from {rate.k_per_min:g} K/min, {rate.where}."
        )
        values["time"] = time_from_rate(temperature_k, rate.k_per_min, source, assumptions)
    elif options.rate_k_per_min:
        assumptions.append("The rate given is not used, because the file has a time column.")
    sample_mg = options.sample_mass_mg or info.sample_mass_mg
    masses = Masses(source, layout.columns["mass"], values["mass"], sample_mg)
    is_blank = options.blank or info.is_blank
    if is_blank:
        mass = masses.of_blank()
    else:
        other = layout.second_mass
        second = (other, other.unit.convert(block.values[:, -1])) if other else None
        mass = masses.of_sample(second, is_told=options.sample_mass_mg is not None)
    if masses.column != layout.columns["mass"]:
        assumptions = [one for one in assumptions if not one.startswith("The mass is column")]
    columns = layout.columns | {"mass": masses.column}
    info = replace(
        info,
        sample_mass_mg=masses.sample_mg,
        columns=tuple(f"{name}: {one}, in {one.unit.symbol}" for name, one in columns.items()),
        mass_is_relative=masses.is_relative,
        assumptions=(*assumptions, *masses.assumptions),
        findings=(*info.findings, *block.findings, *masses.findings),
    )
    curve = Curve(values["time"], temperature_k, mass, source, info)
    curve, rate_is_confirmed = checked_against_programme(curve, clock, options)
    could_be_minutes = clock is not None and clock.unit.symbol == "s" and not options.time_unit
    doubts = question(curve, block.lines, is_blank, could_be_minutes and not rate_is_confirmed)
    curve.info = replace(curve.info, findings=(*curve.info.findings, *doubts))
    return curve


def assemble_arrays(
    headings: Sequence[Heading],
    arrays: Sequence[Floats],
    options: ReadOptions,
    source: str,
    info: CurveInfo,
) -> Curve:
    """For a format that has no lines of text: an array for each heading."""
    layout = find_layout(headings, [np.nan] * len(headings), options, source)
    values = np.array([arrays[index] for index in layout.indices]).T
    return assemble(Block(values, np.arange(len(values)) + 1), layout, options, source, info)


def _rate(options: ReadOptions, source: str) -> StatedRate:
    if options.rate_k_per_min:
        return StatedRate(options.rate_k_per_min, "as told")
    if stated := options.stated_rate:
        return replace(stated, where=f"as in {stated.where}")
    raise NeedsOptions(
        f"{source}: found no time column; give the heating rate with --rate.", [RATE]
    )


def _complete_rows(block: Block, layout: Layout, source: str) -> Block:
    needed = block.values[:, : len(layout.columns)]
    if not -_LARGEST_VALUE < needed.min(initial=0) <= needed.max(initial=0) < _LARGEST_VALUE:
        usable = np.abs(needed) < _LARGEST_VALUE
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
