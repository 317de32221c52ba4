"""A run's curve in few points: the highest and lowest readings of each stretch, so spikes stay."""

import threading

import numpy as np
import sqlalchemy as sa
from typing_extensions import TypedDict

from tgalife.curve import Floats
from tgalife.storage.store import Store
from tgalife.storage.tables import samples

_STRETCHES = 750  # each keeps at most four readings
_CHUNK_ROWS = 20_000
_COLUMNS = ("time_s", "temperature_c", "mass_mg")


class Thinned(TypedDict):
    samples: int  # how many readings the run has
    time_s: list[float]
    temperature_c: list[float | None]
    mass_mg: list[float | None]


class Envelope:
    """Remembers what it has seen, so that a refresh reads only the new rows."""

    def __init__(self, run_id: int) -> None:
        query = sa.select(samples.c.sequence, *(samples.c[name] for name in _COLUMNS))
        self._query = query.where(samples.c.run_id == run_id).order_by(samples.c.sequence)
        self._kept: Floats = np.empty((0, 4))
        self._last = 0
        self._lock = threading.Lock()

    def refresh(self, store: Store) -> Thinned:
        with self._lock:
            while self._read_on(store) == _CHUNK_ROWS:
                pass
            values = self._kept[:, 1:].T
            time_s, temperature_c, mass_mg = np.where(np.isfinite(values), values, np.array(None))
            return {
                "samples": self._last,
                "time_s": time_s.tolist(),
                "temperature_c": temperature_c.tolist(),
                "mass_mg": mass_mg.tolist(),
            }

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
