"""Bytes to text, for every file that people save."""

import codecs


def decode(data: bytes) -> str:
    """Decode by byte-order mark, then as UTF-8, then as the Western code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
