"""A program that turns the workbook on its input into a JSON object of tab-separated sheets.

The parser is native code, which a damaged file can make abort, loop or ask for all memory.
So it runs in a process of its own: `python unpack.py MOST_CELLS MOST_BYTES_OF_MEMORY`.
"""

import contextlib
import io
import json
import sys
from datetime import timedelta

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

TOO_MANY_CELLS = 3
NEEDS_PASSWORD = 4


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    text = " ".join(str(value).replace("\t", " ").splitlines())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _limit_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # a lower limit is already set
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _sheets(data: bytes, cells_left: int) -> dict[str, str]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        cells_left -= sheet.height * sheet.width
        if cells_left < 0:
            sys.exit(TOO_MANY_CELLS)
        # Rows come from the first, so that lines of the text are numbered as the sheet is.
        rows = sheet.iter_rows() if sheet.height else ()
        sheets[about.name] = "".join("\t".join(map(_cell, row)) + "\n" for row in rows)
    return sheets


if __name__ == "__main__":
    _limit_memory(int(sys.argv[2]))
    try:
        sys.stdout.write(json.dumps(_sheets(sys.stdin.buffer.read(), int(sys.argv[1]))))
    except PasswordError:
        sys.exit(NEEDS_PASSWORD)
