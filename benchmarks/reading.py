"""python -m benchmarks.reading: text against numpy.loadtxt, and native files against text."""

import tempfile
import time
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from tests import natives
from tgalife.formats.reader import read
from tgalife.kinetics.curves.segments import find_segments


def best_ms(*jobs):
    """The jobs take turns, so that a busy machine slows them alike."""
    rounds = [
        [timeit.timeit(job, timer=time.process_time, number=1) for job in jobs] for _ in range(7)
    ]
    return 1000 * np.min(rounds, axis=0)


def plain(time_s, celsius, mg):
    numbers = "%.5f,%.5f,%.5f\n" * len(mg) % tuple(np.c_[time_s, celsius, mg].flat)
    return numbers, "time_s,temperature_c,mass_mg\n" + numbers, ","


def trios(time_s, celsius, mg):
    steps = [
        "%.3f\t%.2f\t%.4f\t%.4f\r\n" * len(step) % tuple(step.flat)
        for step in np.array_split(np.c_[time_s / 60, celsius, mg, 10 * mg], 4)
    ]
    names = "Time\tTemperature\tWeight\tWeight\r\nmin\t°C\tmg\t%\r\n"
    export = "".join(f"[step]\r\nStep\r\n{names}{step}\r\n" for step in steps)
    return "".join(steps), "Filename\trun\r\nproceduresegments\tRamp\r\n" + export, "\t"


def measure(layout, rows, folder):
    time_s = np.arange(rows) / 10
    share = time_s / time_s[-1]
    celsius = np.minimum(30 + 700 * share, 600) + np.random.default_rng(1).normal(0, 0.05, rows)
    numbers, text, delimiter = layout(time_s, celsius, 10 - 9 * share)
    bare, export = folder / "bare.csv", folder / "export.csv"
    bare.write_bytes(numbers.encode())
    export.write_bytes(text.encode())
    tracemalloc.start()
    curve = read(export)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    numpy_ms, read_ms, split_ms = best_ms(
        partial(np.loadtxt, bare, delimiter=delimiter),
        partial(read, export),
        partial(find_segments, curve),
    )
    print(
        f"{layout.__name__} {rows:>9,} rows: read {read_ms:.1f} ms "
        f"({read_ms / numpy_ms:.2f} x loadtxt), peak {peak_mb:.1f} MB; segments {split_ms:.1f} ms"
    )


def native_against_text(rows, folder):
    """With as many signals as the measured files hold, and as many columns as their exports."""
    time_s, noise = np.arange(rows) / 10, np.random.default_rng(1).normal(0, 1, rows)
    celsius, mg = 30 + time_s / 40 + noise / 20, 10 - time_s / 3000 + noise / 1000
    programme = "Ramp 1.50 °C/min to 630.00 °C"
    pairs = {
        ".tri": (
            natives.tri(time_s, celsius, mg, other_signals=9, proceduresegments=programme),
            natives.trios_export(time_s, celsius, mg, programme=programme),
        ),
        ".ngb-ss3": (
            natives.ngb(time_s, celsius, mg - 10, 10, rate=1.5, other_signals=3),
            natives.proteus_export(time_s, celsius, mg, 10, other_signals=3),
        ),
    }
    for kind, contents in pairs.items():
        paths = folder / "native", folder / "text"
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        native_ms, text_ms = best_ms(*(partial(read, path) for path in paths))
        print(
            f"{kind} {rows:,} rows, {len(contents[0]) / 1e6:.1f} MB: {native_ms:.1f} ms, "
            f"{native_ms / text_ms:.2f} x its export's {text_ms:.1f} ms"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for layout in plain, trios:
            for count in 24_000, 240_000, 2_400_000:
                measure(layout, count, Path(scratch))
        native_against_text(240_000, Path(scratch))
