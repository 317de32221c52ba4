"""From a path to bytes and from bytes to text, within the stated limits."""

import gzip
import io
import stat
import zlib
from pathlib import Path

from tgalife.errors import InputError
from tgalife.text import decode

MAX_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000  # 48 h at 10 readings a second are 1,728,000
MAX_LINE_CHARACTERS = 20_000

_GZIP = b"\x1f\x8b"
_SURELY_SMALL_BYTES, _MOST_PACKING = 50_000_000, 200
_SIGNATURES = {
    _GZIP: "a gzip archive within another",
    b"%PDF": "a PDF document",
}


def load(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is a folder or a device; name a file.")
        check_size(status.st_size, str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); check the name and the permissions."
        ) from None


def check_size(size: int, source: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source}: {size:,} bytes exceed the limit of {MAX_BYTES:,}; "
            "export fewer readings or columns."
        )


def check_rows(count: int, source: str) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{source}: more rows than the limit of {MAX_ROWS:,}; export fewer readings."
        )


def gunzipped(data: bytes, source: str) -> bytes:
    """Anything else is returned as it is."""
    if not data.startswith(_GZIP):
        return data
    limit = min(MAX_BYTES, max(_SURELY_SMALL_BYTES, _MOST_PACKING * len(data)))
    content = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while content.tell() <= limit and (chunk := stream.read(1 << 20)):
                content.write(chunk)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{source}: this gzip archive is cut short or damaged; copy it again."
        ) from None
    if content.tell() > limit:
        raise InputError(f"{source}: unpacked, it exceeds the limit of {limit:,} bytes; unpack it.")
    return content.getvalue()


def to_text(data: bytes, source: str) -> str:
    """Text whose lines end in LF or CRLF."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{source}: this is {kind}; save the table as CSV or text.")
    text = decode(data)
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty; export the run again.")
    if text.count("\0", 0, 4096) > 8:
        raise InputError(f"{source}: this is a binary or damaged file; export the run as text.")
    if text.count("\r", 0, MAX_LINE_CHARACTERS) > 2 * text.count("\n", 0, MAX_LINE_CHARACTERS) + 1:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > MAX_ROWS:
        check_rows(text.count("\n"), source)
    return text
