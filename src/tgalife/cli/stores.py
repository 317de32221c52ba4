"""Opening the lab's store for a command."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tgalife.config.lab import Lab, load_lab
from tgalife.errors import InputError
from tgalife.storage.store import Store, sqlite_path


@contextmanager
def store_if_any(lab: Lab) -> Iterator[Store | None]:
    """Looking creates nothing."""
    if (path := sqlite_path(lab.store)) and not path.exists():
        yield None
        return
    with Store(lab.store) as store:
        yield store


@contextmanager
def existing_store(lab_file: Path) -> Iterator[tuple[Lab, Store]]:
    lab = load_lab(lab_file)
    with store_if_any(lab) as store:
        if store is None:
            raise InputError(f"{sqlite_path(lab.store)} does not exist yet; run a campaign first.")
        yield lab, store
