"""What is shown of a result, apart from how a terminal, HTML or PDF sets it. All is plain text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from tgalife.curve import Floats
from tgalife.findings import Finding
from tgalife.reports.estimates import INTERVAL, Worded
from tgalife.rounding import significant

Numbers: TypeAlias = Sequence[float] | Floats


@dataclass(frozen=True)
class Series:
    """Series with one label look alike, and share an entry in the legend."""

    label: str
    x: Numbers
    y: Numbers
    # The last three are drawn in black.
    style: Literal["line", "points", "solid", "dashed", "dotted"] = "line"
    limits: Sequence[tuple[float | None, float | None]] = ()  # of y; None is unbounded
    source: str = ""


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    title: str
    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    reciprocal: bool = False  # x is in °C, spaced as 1/T
    measured: tuple[float, float] | None = None  # a range of x to shade
    y_range: tuple[float, float] | None = None

    def numbers(self, simulated: bool) -> Iterator[Sequence[object]]:
        yield "series", self.x_label, self.y_label, "low", "high", "source", "simulated"
        for series in self.series:
            limits = series.limits or [(None, None)] * len(series.x)
            for x, y, ends in zip(series.x, series.y, limits, strict=True):
                if math.isfinite(y):
                    yield series.label, float(x), float(y), *ends, series.source, simulated


class Strong(str):
    """A cell that holds an answer."""


class Alarming(Strong):
    """A cell that speaks against the answer."""


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str]]
    head: Sequence[str] = ()
    widths: Sequence[float] = ()  # on paper, in proportion; equal if not given

    @property
    def shares(self) -> list[float]:
        widths = self.widths or [1] * len(self.head or self.rows[0])
        return [width / sum(widths) for width in widths]


@dataclass(frozen=True)
class Answers:
    """Named estimates: what the reader came for."""

    rows: Sequence[tuple[str, Worded]]
    interval: str = INTERVAL

    @property
    def table(self) -> Table:
        rows = [(name, Strong(worded.value), worded.interval) for name, worded in self.rows]
        return Table(rows, ("Quantity", "Value", self.interval), (5, 3, 4))


@dataclass(frozen=True)
class Verdict:
    word: str
    meaning: str

    @property
    def text(self) -> str:
        return f"{self.word.capitalize()}. {self.meaning}"


@dataclass(frozen=True)
class Findings:
    findings: Sequence[Finding]

    @property
    def table(self) -> Table:
        rows = [(one.code, _weight(one), sentence(one.message)) for one in self.findings]
        return Table(rows, ("Finding", "Weight", "What was seen, and what to do"), (4, 2, 10))


def _weight(finding: Finding) -> str:
    factor = finding.life_factor
    return f"{finding.severity}, ×{significant(factor, 2)}" if factor else finding.severity


Block = str | Table | Answers | Verdict | Findings | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, kw_only=True)
class Outline:
    """All that is said of one result, in parts that a screen and a report put in their own order."""

    answer: Sequence[Block]
    findings: Sequence[Finding]
    main: Sequence[Section] = ()  # belongs beside the answer
    support: Sequence[Section] = ()  # what the answer rests on
    advice: Sequence[Section] = ()
    caveat: str
    next_step: str  # once the findings are dealt with
    simulated: bool


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    simulated: bool
    sections: Sequence[Section]

    @property
    def charts(self) -> list[Chart]:
        return [b for section in self.sections for b in section.blocks if isinstance(b, Chart)]


def sentence(message: str) -> str:
    # A message may begin with a file's name or a Greek letter, which must keep its case.
    first = message.split(" ")[0]
    return message[0].upper() + message[1:] if first.isascii() and first.isalpha() else message
