"""Bytes to text, for every file that people save."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Code pages carry no mark. Each is known by words and signs that laboratory files hold.
_CODE_PAGES = (
    ("cp932", "℃|温度|時間|[０-９]{2}"),
    ("gbk", "℃|温度|时间"),
    ("cp950", "℃|溫度|時間"),
    ("cp1251", "(?i)темп|масс|врем"),
)
_HEAD_BYTES = 16_384


def decode(data: bytes) -> str:
    """Decode by byte-order mark, then as UTF-16 or UTF-8 without one, then by code page."""
    head = data[:_HEAD_BYTES]
    if encoding := _unicode_encoding(head):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode(_code_page(head), errors="replace")


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(sign if sign.isprintable() else " " for sign in text)


def redact(text: str) -> str:
    """Text without the passwords of any URLs in it."""
    text = re.sub(r"(://[^\s/:@]*):\S*@", r"\1:***@", text)
    return re.sub(r"(?i)([?&](?:pass(?:word)?|token|key)=)[^\s&'\"]+", r"\1***", text)


def _unicode_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(head: bytes) -> str:
    for encoding, signs in _CODE_PAGES:
        if re.search(signs, head.decode(encoding, errors="replace")):
            return encoding
    return "cp1252"


def with_part(source: str, part: str | None) -> str:
    """The name of one of the runs in a file."""
    return f"{source} [{part}]" if part else source


def without_part(source: str, part: str | None) -> str:
    return source.removesuffix(with_part("", part))


def without_folders(source: str) -> str:
    """Whichever system wrote them. The name of a run within the file may hold K/min."""
    match = re.search(r" \[[^\[\]]*\]$", source)
    path, part = (source[: match.start()], match[0]) if match else (source, "")
    return re.split(r"[/\\]", path)[-1] + part
