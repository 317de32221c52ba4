"""Several files at once, with options that go file by file or run by run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from tgalife.curve import Curve
from tgalife.errors import InputError, NeedsOptions
from tgalife.formats.contents import find_runs
from tgalife.formats.guesses import RATE, SAMPLE_MASS
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import PER_RUN_FLAGS, Part, failing, merged, read_parts
from tgalife.kinetics.curves.segments import find_segments, main_segment

_T = TypeVar("_T")


@dataclass(frozen=True)
class File:
    source: str
    load: Callable[[], bytes]
    sheet: str | None = None


@dataclass(frozen=True)
class EachRun:
    """Each has no value, one for each file, or one for each run."""

    rates_k_per_min: Sequence[float] = ()
    sample_masses_mg: Sequence[float] = ()
    segments: Sequence[int] = ()  # or one for all
    only: Sequence[str] = ()  # of a file with several runs, those to read, by name or number
    flags: tuple[str, str] = PER_RUN_FLAGS  # as the user knows the first two


@dataclass(frozen=True)
class _Opened:
    file: File
    parts: list[Part]
    is_damaged: bool = False


def read_files(
    files: Sequence[File], options: ReadOptions, each: EachRun, subject: str | None = "Cannot read"
) -> list[tuple[File, Curve]]:
    """Reports the problems of all the files together."""
    if len(each.segments) == 1:
        options, each = replace(options, segment=each.segments[0]), replace(each, segments=())
    lists = each.rates_k_per_min, each.sample_masses_mg, each.segments
    opened: Iterable[_Opened] = (_open(file, options, each) for file in files)
    if any(len(values) not in (0, len(files)) for values in lists):
        opened = list(opened)
        _check_counts(opened, zip((*each.flags, "--segment"), lists, strict=True))
    read: list[tuple[File, Curve]] = []
    errors, outcomes, run = [], [], 0
    for place, one in enumerate(opened):
        own = []
        for number in range(run, run + len(one.parts)):
            rate, mass = (_value(values, len(files), place, number) for values in lists[:2])
            segment = _value(each.segments, len(files), place, number)
            segment = options.segment if segment is None else segment
            own.append(replace(options, rate_k_per_min=rate, sample_mass_mg=mass, segment=segment))
        run += len(one.parts)
        if len(each.rates_k_per_min) == len(files):
            own = _unless_rates_differ(one.parts, own)
        try:
            curves = read_parts(one.parts, own, one.file.source)
        except InputError as error:
            errors.append(error)
            outcomes.append(_Outcome(len(one.parts), []))
        else:
            read += [(one.file, curve) for curve in curves]
            outcomes.append(_Outcome(len(one.parts), curves))
    if errors:
        raise _refusal(errors, outcomes, subject)
    return read


def _open(file: File, options: ReadOptions, each: EachRun) -> _Opened:
    # Whether a rate is given decides what is asked for; which one does not.
    rate = each.rates_k_per_min[0] if each.rates_k_per_min else None
    sheet = options.sheet if file.sheet is None else file.sheet
    try:
        parts = find_runs(
            file.load(), file.source, replace(options, sheet=sheet, rate_k_per_min=rate)
        )
        return _Opened(file, _chosen(parts, each.only, file.source))
    except InputError as error:
        return _Opened(file, [failing(error, is_run=True)], is_damaged=True)


def _chosen(parts: list[Part], names: Sequence[str], source: str) -> list[Part]:
    if not (names and parts[1:]):
        return parts
    known = {str(number): part for number, part in enumerate(parts, start=1)}
    known |= {str(part.label).casefold(): part for part in parts}
    if unknown := [name for name in names if name.casefold() not in known]:
        labels = ", ".join(f'"{part.label}"' for part in parts)
        raise InputError(
            f"{source}: has no run {unknown[0]!r}; give --run a number, or one of {labels}."
        )
    return [part for part in parts if any(known[name.casefold()] is part for name in names)]


def _check_counts(opened: Sequence[_Opened], lists: Iterable[tuple[str, Sequence[object]]]) -> None:
    runs = sum(len(one.parts) for one in opened)
    for flag, values in lists:
        if len(values) not in (0, len(opened), runs) and not any(one.is_damaged for one in opened):
            there = f"{len(opened)} files" + (f" with {runs} runs" if runs != len(opened) else "")
            which = "file" if runs == len(opened) else "file or for each run"
            raise InputError(
                f"there are {there} but {len(values)} of {flag}; "
                f"give one for each {which}, in the same order."
            )


def _value(values: Sequence[_T], file_count: int, file: int, run: int) -> _T | None:
    at = file if len(values) == file_count else run
    return values[at] if at < len(values) else None


def _unless_rates_differ(parts: Sequence[Part], options: list[ReadOptions]) -> list[ReadOptions]:
    """One rate for a file is not meant for runs that name different ones."""
    if len({part.rate.k_per_min for part in parts if part.rate}) < 2:
        return options
    pairs = zip(parts, options, strict=True)
    return [replace(own, rate_k_per_min=None) if part.rate else own for part, own in pairs]


@dataclass(frozen=True)
class _Outcome:
    run_count: int
    curves: list[Curve]


def _refusal(errors: list[InputError], outcomes: list[_Outcome], subject: str | None) -> InputError:
    if subject is None:
        return errors[0]
    error = merged(errors, subject)
    message = f"{subject}: {error}" if len(errors) == 1 else str(error)
    asked = error.options if isinstance(error, NeedsOptions) else ()
    options = [pair for pair in asked if pair[0] not in PER_RUN_FLAGS]
    for pair in RATE, SAMPLE_MASS:
        if any(flag == pair[0] for flag, _ in asked):
            options += [(pair[0], value) for one in outcomes for value in _for_each_run(one, *pair)]
    return NeedsOptions(message, options)


def _for_each_run(outcome: _Outcome, flag: str, blank: str) -> Iterator[str]:
    """The option counts every run, so one that does not need it is given what it has."""
    if len(outcome.curves) != outcome.run_count:
        yield from [blank] * outcome.run_count
        return
    for curve in outcome.curves:
        if flag == RATE[0]:
            value = abs(main_segment(find_segments(curve)).rate_k_per_min) or 1
        else:
            value = curve.info.sample_mass_mg or (
                0 if curve.info.mass_is_relative else curve.mass_mg[0]
            )
        yield f"{value:.5g}" if value > 0 else blank
