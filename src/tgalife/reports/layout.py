"""What a report holds, apart from how HTML or PDF sets it. All strings are plain text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:  # the commands share the wording, and start without numpy
    from tgalife.curve import Floats

Document = dict[str, Any]
Numbers: TypeAlias = "Sequence[float] | Floats"


@dataclass(frozen=True)
class Series:
    """Series with one label look alike, and share an entry in the legend."""

    label: str
    x: Numbers
    y: Numbers
    style: Literal["line", "points", "solid", "dashed", "dotted"] = (
        "line"  # the last three in black
    )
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

    def numbers(self, simulated: bool) -> Iterator[Sequence[Any]]:
        yield "series", self.x_label, self.y_label, "low", "high", "source", "simulated"
        for series in self.series:
            limits = series.limits or [(None, None)] * len(series.x)
            for x, y, ends in zip(series.x, series.y, limits, strict=True):
                if math.isfinite(y):
                    yield series.label, float(x), float(y), *ends, series.source, simulated


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str]]
    head: Sequence[str] = ()
    widths: Sequence[float] = ()  # in proportion; equal if not given
    strong: bool = False  # the second column is the answer

    @property
    def shares(self) -> list[float]:
        widths = self.widths or [1] * len(self.head or self.rows[0])
        return [width / sum(widths) for width in widths]


@dataclass(frozen=True)
class Callout:
    text: str


Block = str | Callout | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    simulated: bool
    sections: Sequence[Section]

    @property
    def charts(self) -> list[Chart]:
        return [b for section in self.sections for b in section.blocks if isinstance(b, Chart)]
