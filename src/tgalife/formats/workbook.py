"""From an xls, xlsx, xlsb or ods workbook to the text of its sheets, within the stated limits."""

import io
import json
import lzma
import re
import subprocess
import sys
import zipfile
import zlib
from functools import reduce

from tgalife.errors import InputError
from tgalife.formats import unpack
from tgalife.formats.source import check_rows

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_CELLS = 50_000_000  # in the used ranges; 48 h at 10 readings a second fill 1,728,000 a column

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]{0,200}>')
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


def recognises(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read_sheets(data: bytes, source: str) -> dict[str, str]:
    """Each worksheet by name, as tab-separated text with a line for each row."""
    size = _check_archive(data, source) if data.startswith(_ZIP) else len(data)
    limits = [str(MAX_CELLS), str(1_000_000_000 + 20 * size)]
    try:
        done = subprocess.run(
            [sys.executable, "-P", unpack.__file__, *limits],
            input=data,
            capture_output=True,
            timeout=20 + size / 500_000,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise _damaged(source) from None
    if done.returncode == unpack.TOO_MANY_CELLS:
        raise _too_many_cells(source)
    if done.returncode == unpack.NEEDS_PASSWORD:
        raise InputError(f"{source}: the workbook needs a password; save a copy without one.")
    if done.returncode:
        raise _damaged(source)
    sheets: dict[str, str] = json.loads(done.stdout)
    check_rows(sum(text.count("\n") for text in sheets.values()), source)
    return sheets


def _check_archive(data: bytes, source: str) -> int:
    """The unpacked size, once that and the used ranges are known to be within the limits."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_kind(archive.namelist(), source)
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source}: unpacked, the workbook's {size:,} bytes exceed the limit of "
                    f"{MAX_UNPACKED_BYTES:,}; save the readings as CSV."
                )
            if sum(_used_cells(archive, member) for member in archive.infolist()) > MAX_CELLS:
                raise _too_many_cells(source)
    except InputError:
        raise
    except (*ZIP_FAULTS, RuntimeError):  # the last for an unknown method or a password
        raise _damaged(source) from None
    return size


def _check_kind(names: list[str], source: str) -> None:
    if not any(name.startswith("xl/") or name == "content.xml" for name in names):
        raise InputError(f"{source}: this is a ZIP archive and no workbook; unpack it first.")


def _used_cells(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """From A1 to the furthest cell. Reading to the end also proves the size and the checksum."""
    rows = columns = 0
    with archive.open(member) as stream:
        while chunk := stream.read(1 << 20):
            if cells := _FILLED_CELL.findall(chunk):
                letters, numbers = zip(*cells, strict=True)
                columns = max(columns, *map(_column_number, set(letters)))
                rows = max(rows, *map(int, set(numbers)))
    return rows * columns


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)


def _too_many_cells(source: str) -> InputError:
    return InputError(
        f"{source}: the sheets span more cells than the limit of {MAX_CELLS:,}; delete stray "
        "cells far from the table, or save it as CSV."
    )


def _damaged(source: str) -> InputError:
    return InputError(
        f"{source}: this workbook is cut short or damaged, or is another kind of document; "
        "copy it again, or save the readings as CSV."
    )
