"""Runs side by side in one table: in blocks, or as mass columns that share a temperature."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from tgalife.curve import Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.formats.assemble import assemble
from tgalife.formats.block import Block, read_block
from tgalife.formats.columns import candidates, is_known_name, rank, stated_unit
from tgalife.formats.delimited import layout_of
from tgalife.formats.headings import Heading, choose_heading
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import Part
from tgalife.formats.rates import StatedRate, rate_in
from tgalife.formats.table import Table
from tgalife.formats.titles import (
    name_in_titles,
    rate_in_titles,
    shared_out,
    title_rows,
    with_titles,
)
from tgalife.formats.units import Quantity

_NOT_A_MASS = re.compile(r"(?i)d(?:tg|ta|sc)|deriv|flow|/")


@dataclass(frozen=True)
class Group:
    """The columns of one run."""

    time: Heading | None
    temperature: Heading
    mass: Heading
    other_masses: tuple[Heading, ...] = ()  # the same in other units

    @property
    def headings(self) -> list[Heading]:
        return list(filter(None, [self.time, self.temperature, self.mass, *self.other_masses]))


def at_full_width(table: Table) -> Table:
    """Some programs end a row with its last filled cell."""
    width = len(table.first.cells)
    last_line = table.text[-20_000:].rstrip("\r\n").rpartition("\n")[2]
    if table.dialect.separator and 1 < len(table.dialect.split(last_line)) < width:
        return replace(table, width=width, is_ragged=True)
    return table


def with_masses_named(headings: Sequence[Heading]) -> list[Heading]:
    """A column headed by its rate is a mass, in the unit of the mass before it."""
    named: list[Heading] = []
    has_masses = bool(candidates("mass", headings))
    for heading in headings:
        rest = f"{heading.name} {heading.unit or ''}"
        is_open = not (is_known_name(heading.name) or _NOT_A_MASS.search(rest))
        unit = stated_unit(heading)
        if is_open and rate_in(heading.label, "") and (not unit or unit.quantity == "mass"):
            before = named[-1] if named and rank("mass", named[-1]) else None
            if before and not (heading.name or heading.unit):
                heading = replace(heading, name=before.name, unit=before.unit)
            elif not has_masses:
                heading = replace(heading, name="mass", unit=unit.symbol if unit else None)
        named.append(heading)
    return named


def rate_in_headings(headings: Sequence[Heading]) -> StatedRate | None:
    rates = [rate for one in headings if (rate := rate_in(one.label, f'the heading "{one.label}"'))]
    return rates[-1] if len({rate.k_per_min for rate in rates}) == 1 else None


def find_groups(
    headings: Sequence[Heading], options: ReadOptions, are_runs: bool = False
) -> list[Group]:
    """None for a table of one run. `are_runs` says that every mass column is a run."""
    times = _axes("time", headings, options.time_column)
    temperatures = _axes("temperature", headings, options.temperature_column)
    masses = [heading for heading in headings if rank("mass", heading)]
    masses = [heading for heading in masses if heading not in (*times, *temperatures)]
    if not (temperatures and masses):
        return []
    groups = []
    for place, (temperature, own) in enumerate(_beside(temperatures, masses).items()):
        time = _time_of(place, temperatures, times)
        best = candidates("mass", own)
        if len({stated_unit(mass) for mass in best}) == len(best):  # one mass, in several units
            others = tuple(mass for mass in own if mass not in best[:1])
            groups += [Group(time, temperature, mass, others) for mass in best[:1]]
            continue
        rates = {rate.k_per_min for mass in best if (rate := rate_in(mass.label, ""))}
        if len(rates) > 1:  # one time and one temperature cannot serve them all
            time = None
        elif not (are_runs or _are_numbered(best) or (time is None and _differ(best))):
            return []
        groups += [Group(time, temperature, mass) for mass in best]
    return groups if len(groups) > 1 or len(temperatures) > 1 else []


def _axes(
    quantity: Quantity, headings: Sequence[Heading], wanted: str | int | None
) -> list[Heading]:
    if wanted is not None:
        return list(filter(None, [choose_heading(headings, wanted)]))
    found = candidates(quantity, headings)
    units = [stated_unit(heading) for heading in found]
    is_one = len(set(units)) == len(units) and all(
        h.index - found[0].index < len(found) for h in found
    )
    return found[:1] if is_one else found


def _beside(axes: list[Heading], masses: list[Heading]) -> dict[Heading, list[Heading]]:
    own: dict[Heading, list[Heading]] = {axis: [] for axis in axes}
    best = candidates("mass", masses)
    if axes[1:] and not any(axes[0].index < mass.index < axes[-1].index for mass in masses):
        # All the temperatures, then all the masses.
        return {a: [m] for a, m in zip(axes, best, strict=True)} if len(best) == len(axes) else {}
    for mass in masses:
        before = [axis for axis in axes if axis.index < mass.index]
        after = [axis for axis in axes if axis.index > mass.index]
        masses_lead = masses[0].index < axes[0].index
        own[after[0] if masses_lead and after else before[-1]].append(mass)
    return own


def _time_of(place: int, temperatures: list[Heading], times: list[Heading]) -> Heading | None:
    if len(times) == len(temperatures):
        return times[place]
    if len(times) == 1 and times[0].index <= temperatures[0].index + 1:
        return times[0]
    return next((one for one in times if abs(one.index - temperatures[place].index) == 1), None)


def _are_numbered(masses: Sequence[Heading]) -> bool:
    """Replicates, and not a raw and a corrected mass."""
    return _differ(masses) and len({re.sub(r"[\W\d_]", "", mass.label) for mass in masses}) == 1


def _differ(masses: Sequence[Heading]) -> bool:
    return len({mass.label for mass in masses}) == len(masses) or len(masses) > 2


def _spans(groups: Sequence[Group]) -> list[tuple[int, int]]:
    """From the first to the last column that a run shares with no other."""
    uses = Counter(heading for group in groups for heading in group.headings)
    own = [[one.index for one in group.headings if uses[one] == 1] for group in groups]
    spans = [(min(indices), max(indices)) for indices in own]
    if any(last > first for (_, last), (first, _) in pairwise(spans)):  # sorted by quantity
        return [(group.mass.index, group.mass.index) for group in groups]
    return spans


def with_their_titles(
    table: Table,
    headings: Sequence[Heading],
    groups: Sequence[Group],
    options: ReadOptions,
    info: CurveInfo,
) -> list[Part]:
    common, own = shared_out(title_rows(table, headings), _spans(groups))
    infos, rates, labels = [], [], []
    for group, titles in zip(groups, own, strict=True):
        described = with_titles(info, [*titles, *common], table.dialect.separator)
        if len(groups) > 1:  # they cannot all weigh the same
            alone = with_titles(info, titles, table.dialect.separator)
            described = replace(described, sample_mass_mg=alone.sample_mass_mg)
        rate = rate_in_headings([group.mass]) or rate_in_headings(group.headings)
        rate = rate or rate_in_titles(titles)
        infos.append(described)
        rates.append(rate)
        by_rate = f"{rate.k_per_min:g} K/min" if rate else None
        labels.append(name_in_titles(titles) or by_rate or group.mass.label)
    if not any(rates):
        rates = [rate_in_titles(common)] * len(groups)
    return as_parts(table, headings, groups, options, infos, rates, labels)


def as_parts(
    table: Table,
    headings: Sequence[Heading],
    groups: Sequence[Group],
    options: ReadOptions,
    infos: Sequence[CurveInfo],
    rates: Sequence[StatedRate | None],
    labels: Sequence[str | None],
) -> list[Part]:
    """The table is parsed once for all. With --mass-column, only that column's run is given."""
    columns = sorted({heading.index for group in groups for heading in group.headings})
    whole = cache(partial(read_block, table, columns, lenient=columns))

    def read(group: Group, info: CurveInfo, source: str, own: ReadOptions) -> Curve:
        knows_mass = info.sample_mass_mg is not None
        layout = layout_of(replace(table, source=source), group.headings, own, True, knows_mass)
        values = whole().values[:, [columns.index(index) for index in layout.indices]]
        # Runs differ in length, and one temperature column may serve runs that start later.
        weighed = np.flatnonzero(~np.isnan(values[:, len(layout.columns) - 1]))
        span = slice(weighed[0], weighed[-1] + 1) if weighed.size else slice(None)
        block = Block(values[span], whole().lines[span], whole().findings)
        return assemble(block, layout, own, source, info)

    parts = [
        Part(partial(read, group, info), label if groups[1:] else None, rate)
        for group, info, rate, label in zip(groups, infos, rates, labels, strict=True)
    ]
    if options.mass_column is None:
        return parts
    wanted = choose_heading(headings, options.mass_column)
    if wanted is None:
        raise InputError(
            f"{table.source}: --mass-column {options.mass_column!r} does not name one column; "
            "give its number, or choose a run with --run."
        )
    pairs = zip(parts, groups, strict=True)
    return [part for part, group in pairs if wanted in (group.mass, *group.other_masses)]
