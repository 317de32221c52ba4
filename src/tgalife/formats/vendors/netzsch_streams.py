"""The streams in a NETZSCH .ngb archive, as tables of numbered fields.

NETZSCH has published no description. A field is a marker, its number, its type and its value. One
of the type "table" opens a table, and counts the fields and tables in it. Tables stand in the order
in which they were last edited, so only the nesting says what one belongs to.
"""

import io
import re
import struct
import zipfile
from dataclasses import dataclass, field

import numpy as np

from tgalife.errors import InputError, Unfinished
from tgalife.formats.workbook import ZIP_FAULTS

MAX_STREAM_BYTES = 250_000_000  # 48 h at 10 readings a second, with a blank, take half of it
EXPORT = "in Proteus, choose Extras, Export Data, and save the TG curve as ASCII."

_FIELD = re.compile(
    rb"\x18\xfc\xff\xff\x03\x80\x01(..).{8}\x17\xfc\xff\xff(.)([\x80\xa0])\x01", re.DOTALL
)
_ARRAY, _FILLER, _TABLE, _STRING = b"\xa0", 0x00, 0x1A, 0x1F
_COUNT = re.compile(rb".{0,60}?\x01\x00\x18\xfc\xff\xff(..)", re.DOTALL)
_TABLE_KIND, _UTF_16 = b"\x02\x00\x00\x80", b"\xff\xfe\xff"
_NUMBERS = {0x02: "<H", 0x03: "<i", 0x04: "<f", 0x05: "<d", 0x10: "<B"}
_MOST_FIELDS = 100_000
_SURELY_SMALL_BYTES, _MOST_PACKING = 20_000_000, 50


@dataclass
class Table:
    category: int
    kind: int
    section: int = 0  # the kind of the outermost table around it, or its own
    numbers: dict[int, float] = field(default_factory=dict)
    texts: dict[int, str] = field(default_factory=dict)
    arrays: dict[int, np.ndarray] = field(default_factory=dict)


def damaged(source: str) -> InputError:
    return InputError(f"{source}: this NETZSCH .ngb file is damaged; copy it again, or {EXPORT}")


def read_streams(data: bytes, numbers: list[int], source: str) -> list[list[Table]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (*ZIP_FAULTS, RuntimeError):
        raise Unfinished(
            f"{source}: this NETZSCH .ngb file is cut short; wait for the run to end, or copy it again."
        ) from None
    with archive:
        return [
            _tables(_unpacked(archive, number, len(data), source), source) for number in numbers
        ]


def _unpacked(archive: zipfile.ZipFile, number: int, packed_bytes: int, source: str) -> bytes:
    try:
        member = archive.getinfo(f"Streams/stream_{number}.table")
    except KeyError:
        raise InputError(
            f"{source}: this NETZSCH .ngb file holds no measurement, or is damaged; name the "
            f"run's own file, or {EXPORT}"
        ) from None
    if member.file_size > MAX_STREAM_BYTES:
        raise InputError(
            f"{source}: unpacked, {member.file_size:,} bytes exceed the limit of "
            f"{MAX_STREAM_BYTES:,}; {EXPORT}"
        )
    is_absurd = member.file_size > max(_SURELY_SMALL_BYTES, _MOST_PACKING * packed_bytes)
    if is_absurd or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise damaged(source)
    try:
        with archive.open(member) as stream:
            content = stream.read(member.file_size + 1)  # with a size, as the archive may lie
    except (*ZIP_FAULTS, RuntimeError):
        raise damaged(source) from None
    if b"Netzsch TA file" not in content[:32] or b"_db_format_1\0" not in content[:64]:
        raise InputError(
            f"{source}: this NETZSCH .ngb file is of another generation than db_format_1, which "
            f"Proteus 6 to 8 write; {EXPORT}"
        )
    return content


def _tables(stream: bytes, source: str) -> list[Table]:
    tables, at = [Table(0, 0)], 0
    left: list[int] = []  # of the entries of each open table
    try:
        for _ in range(_MOST_FIELDS):
            if not (match := _FIELD.search(stream, at)):
                return tables
            number, kind, at = int.from_bytes(match[1], "little"), match[2][0], match.end()
            while left and not left[-1]:
                left.pop()
            if left and kind != _FILLER:
                left[-1] -= 1
            if match[3] == _ARRAY and kind in _NUMBERS:
                (count,) = struct.unpack_from("<I", stream, at)
                values = tables[-1].arrays[number] = np.frombuffer(
                    stream, _NUMBERS[kind], count, at + 4
                )
                at += 4 + values.nbytes
            elif kind == _TABLE and (mark := stream.find(_TABLE_KIND, at, at + 40)) >= 0:
                (table_kind,) = struct.unpack_from("<H", stream, mark + 4)
                tables.append(Table(number, table_kind, tables[-1].section if left else table_kind))
                counted = _COUNT.match(stream, mark)
                left.append(int.from_bytes(counted[1], "little") if counted else 0)
            elif kind == _STRING and stream.startswith(_UTF_16, at):
                tables[-1].texts[number] = _string(stream, at + len(_UTF_16))
            elif kind in _NUMBERS:
                (tables[-1].numbers[number],) = struct.unpack_from(_NUMBERS[kind], stream, at)
    except (struct.error, ValueError, IndexError):  # a length that reaches past the end
        pass
    raise damaged(source)


def _string(stream: bytes, at: int) -> str:
    """Only its start, if it is too long for its length to fit in a byte."""
    count, at = (255, at + 3) if stream[at] == 255 else (stream[at], at + 1)
    return stream[at : at + 2 * count].decode("utf-16-le", errors="replace")
