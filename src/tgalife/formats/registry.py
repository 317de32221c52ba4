"""The readers of vendors' files. The first that recognises a file reads it."""

from typing import Protocol

from tgalife.curve import Curve, CurveInfo
from tgalife.formats import jcamp
from tgalife.formats.options import ReadOptions
from tgalife.formats.parts import Part
from tgalife.formats.vendors import (
    mettler,
    netzsch,
    netzsch_binary,
    pyris,
    setaram,
    trios,
    trios_binary,
    trios_json,
    universal_analysis,
)


class TextReader(Protocol):
    """A module with these functions. It is also offered each sheet of a workbook."""

    def recognises(self, text: str) -> bool: ...

    def read_text(self, text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve: ...


class RunsReader(Protocol):
    """The same, for a format that may hold several runs."""

    def recognises(self, text: str) -> bool: ...

    def find_runs(
        self, text: str, source: str, options: ReadOptions, info: CurveInfo
    ) -> list[Part]: ...


class BinaryReader(Protocol):
    """A module with these functions. It is asked before anything is decoded or unpacked."""

    def recognises_binary(self, data: bytes) -> bool: ...

    def read_binary(
        self, data: bytes, source: str, options: ReadOptions, info: CurveInfo
    ) -> Curve: ...


BINARY_READERS: list[BinaryReader] = [
    trios_binary,
    netzsch_binary,
    universal_analysis,
]

# What an instrument saves by itself, perhaps while it runs, and perhaps beside an export.
NATIVE_FORMATS = (trios_binary.FORMAT, netzsch_binary.FORMAT)

RUNS_READERS: list[RunsReader] = [
    netzsch,
    jcamp,
]

# Text that none of them recognises is read as a plain table.
TEXT_READERS: list[TextReader] = [
    trios_json,
    universal_analysis,
    pyris,
    mettler,
    setaram,
    trios,
]
