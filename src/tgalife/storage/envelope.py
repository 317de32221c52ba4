"""A run's curve in few points: the highest and lowest readings of each stretch, so spikes stay."""

import threading

import numpy as np
import sqlalchemy as sa

from tgalife.curve import Floats
from tgalife.storage.campaigns import Row
from tgalife.storage.store import Store
from tgalife.storage.tables import samples

_STRETCHES = 750  # each keeps at most four readings
_CHUNK_ROWS = 20_000
_COLUMNS = ("time_s", "temperature_c", "mass_mg")


class Envelope:
    """Remembers what it has seen, so that a refresh reads only the new rows."""

    def __init__(self, run_id: int) -> None:
        query = sa.select(samples.c.sequence, *(samples.c[name] for name in _COLUMNS))
        self._query = query.where(samples.c.run_id == run_id).order_by(samples.c.sequence)
        self._kept: Floats = np.empty((0, 4))
        self._last = 0
        self._lock = threading.Lock()

    def refresh(self, store: Store) -> Row:
        with self._lock:
            while self._read_on(store) == _CHUNK_ROWS:
                pass
            values = self._kept[:, 1:].T
            columns = np.where(np.isfinite(values), values, np.array(None)).tolist()
            return {"samples": self._last, **dict(zip(_COLUMNS, columns, strict=True))}

    def _read_on(self, store: Store) -> int:
        query = self._query.where(samples.c.sequence > self._last).limit(_CHUNK_ROWS)
        with store.read() as connection:
            rows = [tuple(row) for row in connection.execute(query)]
        if rows:
            self._kept = _thinned(np.vstack((self._kept, np.array(rows, dtype=float))))
            self._last = rows[-1][0]
        return len(rows)


def _thinned(rows: Floats) -> Floats:
    """Stretches only ever double, so the extremes of a new one are among those already kept."""
    width = 1 << int((rows[-1, 0] - 1) // _STRETCHES).bit_length()
    stretch = (rows[:, 0] - 1) // width
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    keep = [np.array([0, len(rows) - 1])]
    for values in (rows[:, 2], -rows[:, 2], rows[:, 3], -rows[:, 3]):
        keep.append(np.lexsort((values, stretch))[starts])  # missing values sort last
    return np.take(rows, np.unique(np.concatenate(keep)), axis=0)
