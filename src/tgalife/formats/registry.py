"""The readers of vendors' files. The first that recognises a file reads it."""

from typing import Protocol

from tgalife.curve import Curve, CurveInfo
from tgalife.formats import mettler, netzsch, pyris, trios, trios_json, universal_analysis
from tgalife.formats.options import ReadOptions


class TextReader(Protocol):
    """A module with these functions. It is also offered each sheet of a workbook."""

    def recognises(self, text: str) -> bool: ...

    def read_text(self, text: str, source: str, options: ReadOptions, info: CurveInfo) -> Curve: ...


class BinaryReader(Protocol):
    """A module with these functions. It is asked before anything is decoded or unpacked."""

    def recognises_binary(self, data: bytes) -> bool: ...

    def read_binary(
        self, data: bytes, source: str, options: ReadOptions, info: CurveInfo
    ) -> Curve: ...


BINARY_READERS: list[BinaryReader] = [
    universal_analysis,
]

# Text that none of them recognises is read as a plain table.
TEXT_READERS: list[TextReader] = [
    trios_json,
    netzsch,
    universal_analysis,
    pyris,
    mettler,
    trios,
]
