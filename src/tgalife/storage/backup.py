"""A whole, checked copy of a SQLite store that may be in use."""

import sqlite3
from contextlib import closing
from pathlib import Path

from tgalife.errors import InputError, TgalifeError


def back_up(source: Path, target: Path) -> None:
    """Copying the file instead would miss what is still in the write-ahead log."""
    if target.exists():
        raise InputError(f"{target} is already there and was left alone; name another file.")
    partial = target.with_name(f"{target.name}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        with (
            closing(sqlite3.connect(source, timeout=60)) as live,
            closing(sqlite3.connect(partial)) as copy,
        ):
            live.backup(copy)
            copy.execute("PRAGMA journal_mode=DELETE")  # one file, readable on any share
            (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise TgalifeError(f"{source} is damaged ({verdict}); its copy is kept as {partial}.")
        partial.rename(target)
    except (sqlite3.Error, OSError) as error:
        raise TgalifeError(f"cannot back up {source} to {target}: {error}.") from error
