"""The runs that a file holds: found first, so that each can be read with options of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tgalife.curve import Curve
from tgalife.errors import InputError, NeedsOptions, listed
from tgalife.findings import Finding
from tgalife.formats.guesses import RATE, SAMPLE_MASS
from tgalife.formats.metadata import tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.rates import StatedRate
from tgalife.kinetics.curves.segments import chosen_segment, find_segments
from tgalife.text import with_part

MAX_RUNS = 200
PER_RUN_FLAGS = (RATE[0], SAMPLE_MASS[0])

_LONGEST_LABEL = 60
_SAME_K, _SAME_S, _SAME_SHARE = 6e-3, 0.31, 2e-5  # rounding


@dataclass(frozen=True)
class Part:
    read: Callable[[str, ReadOptions], Curve]  # given the name for messages
    label: str | None = None
    rate: StatedRate | None = None
    is_run: bool = True  # False for a table with no temperature or no mass
    is_extra: bool = False  # beside the instrument's own sheets, so most likely a copy of one
    where: str | None = None  # for messages, if the file's name and the label do not say it
    remarks: tuple[str, ...] = ()  # on what else the file holds


def failing(error: InputError, is_run: bool) -> Part:
    def read(_source: str, _options: ReadOptions) -> Curve:
        raise error

    return Part(read, is_run=is_run)


def labelled(parts: Sequence[Part], source: str) -> list[Part]:
    """Each with a label of its own, if there are several."""
    if len(parts) > MAX_RUNS:
        raise InputError(f"{source}: more runs than the limit of {MAX_RUNS}; split the file.")
    brackets = str.maketrans("[]", "()")
    labels = [tidy((part.label or "")[:_LONGEST_LABEL].translate(brackets)) for part in parts]
    if len(parts) > 1:
        labels = [
            label if label and labels.count(label) == 1 else f"{label or 'run'} #{number}"
            for number, label in enumerate(labels, start=1)
        ]
    return [replace(part, label=label) for part, label in zip(parts, labels, strict=True)]


def read_parts(parts: Sequence[Part], options: Sequence[ReadOptions], source: str) -> list[Curve]:
    """A run that fails beside others becomes a finding on the first of those."""
    curves: list[Curve] = []
    errors, findings = [], []
    remarks = [remark for part in parts for remark in part.remarks]
    for part, own in zip(parts, options, strict=True):
        name = with_part(source, part.label) if parts[1:] else source
        try:
            curve = _read(part, own, part.where or name)
        except InputError as error:
            errors.append(error)
            findings.append(Finding("run-unread", f"Another run in the file was left out: {error}"))
            continue
        curve.source = name
        if first := next((one for one in curves if _is_copy(curve, one, part.is_extra)), None):
            remarks.append(f'"{part.label}" repeats "{first.info.part}", and was left out.')
        else:
            curves.append(curve)
    if not curves:
        raise merged(errors, source)
    info = curves[0].info
    curves[0].info = replace(
        info, assumptions=(*remarks, *info.assumptions), findings=(*info.findings, *findings)
    )
    if len(curves) == 1:
        curves[0].source = source
    return curves


def _read(part: Part, options: ReadOptions, source: str) -> Curve:
    curve = part.read(source, replace(options, stated_rate=part.rate))
    curve.info = replace(curve.info, part=part.label, segment=options.segment)
    if options.segment is not None:
        chosen_segment(curve, find_segments(curve))  # refuses a number that the run lacks
    return curve


def _is_copy(curve: Curve, first: Curve, whatever_the_mass: bool) -> bool:
    """Of all its readings, or of a stretch of them."""
    start = int(first.time_s.searchsorted(curve.time_s[0] - _SAME_S))
    near_k = np.abs(first.temperature_k[start : start + 20] - curve.temperature_k[0]) < _SAME_K
    start += int(near_k.argmax()) if near_k.size else 0
    span = slice(start, start + len(curve))
    if span.stop > len(first):
        return False
    if np.abs(first.time_s[span] - curve.time_s).max() > _SAME_S:
        return False
    if np.abs(first.temperature_k[span] - curve.temperature_k).max() > _SAME_K:
        return False
    ones, others = first.mass_mg[span], curve.mass_mg
    apart = np.abs(ones * others[0] - others * ones[0]).max()
    return whatever_the_mass or bool(apart <= _SAME_SHARE * abs(ones[0] * others[0]))


def merged(errors: Sequence[InputError], subject: str) -> InputError:
    """One error for several, which asks for each option once, but for those that go run by run."""
    if len(errors) == 1:
        return errors[0]
    asked = [pair for error in errors if isinstance(error, NeedsOptions) for pair in error.options]
    shared = {flag: value for flag, value in reversed(asked) if flag not in PER_RUN_FLAGS}
    options = [*reversed(shared.items()), *(pair for pair in asked if pair[0] in PER_RUN_FLAGS)]
    problems = list(dict.fromkeys(str(error).replace("\n", "\n  ") for error in errors))
    return NeedsOptions(listed(subject, problems), options)
