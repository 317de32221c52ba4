"""Time the reader against numpy.loadtxt on the bare numbers, and the split into segments."""

import tempfile
import time
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from tgalife.formats.reader import read
from tgalife.kinetics.segments import find_segments


def best_ms(*jobs):
    """The jobs take turns, so that a busy machine slows them alike."""
    rounds = [
        [timeit.timeit(job, timer=time.process_time, number=1) for job in jobs] for _ in range(7)
    ]
    return 1000 * np.min(rounds, axis=0)


def measure(rows, folder):
    time_s = np.arange(rows) / 10
    share = time_s / time_s[-1]
    celsius = np.minimum(30 + 700 * share, 600) + np.random.default_rng(1).normal(0, 0.05, rows)
    numbers = "%.5f,%.5f,%.5f\n" * rows % tuple(np.c_[time_s, celsius, 10 - 9 * share].flat)
    bare, export = folder / "bare.csv", folder / "export.csv"
    bare.write_text(numbers)
    export.write_text("time_s,temperature_c,mass_mg\n" + numbers)
    tracemalloc.start()
    curve = read(export)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    numpy_ms, read_ms, split_ms = best_ms(
        partial(np.loadtxt, bare, delimiter=","),
        partial(read, export),
        partial(find_segments, curve),
    )
    print(
        f"{rows:>9,} rows: read {read_ms:.0f} ms ({read_ms / numpy_ms:.2f} x loadtxt), "
        f"peak {peak_mb:.0f} MB; segments {split_ms:.1f} ms"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for count in (10_000, 240_000, 2_400_000):
            measure(count, Path(scratch))
