"""python -m benchmarks.analysis: the speed of `analyze`, and how often its intervals hold."""

import collections
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import tgalife
from tests.ordinary import Instrument, measured, ramps
from tests.synthetic import TYPICAL, campaign, scattered
from tests.wrong_cases import PARALLEL

CAMPAIGNS = 1000
SERVICE_C = 320


def analyse(curves):
    return tgalife.analyze(curves, service_temperatures_c=[SERVICE_C])


def speed(curves):
    call_s = min(timeit.repeat(lambda: analyse(curves).to_dict(), number=1, repeat=15))
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.csv") for index in range(len(curves))]
        for path, curve in zip(paths, curves, strict=True):
            columns = np.column_stack((curve.time_s, curve.temperature_k, curve.mass_mg))
            np.savetxt(
                path, columns, "%.5f", ",", header="time_s,temperature_k,mass_mg", comments=""
            )
        command = [sys.executable, "-m", "tgalife", "analyze", *paths]
        times_s = timeit.repeat(
            lambda: subprocess.run(command, capture_output=True, check=True), number=1
        )
    print(f"a call takes {call_s:.3f} s, and the command {min(times_s):.2f} s")


def speed_with_schemes():
    """A hidden parallel step makes E vary, so that the schemes are fitted too."""
    curves = measured(PARALLEL, Instrument(), np.random.default_rng(0), ramps(points=10_000))
    call = partial(tgalife.analyze, curves, service_temperatures_c=[150])
    call_s = min(timeit.repeat(lambda: call().to_dict(), number=1, repeat=5))
    best = call().best_method
    print(f"with the schemes, a call takes {call_s:.2f} s; the best supported life is by {best}")


def coverage(exact):
    counts = collections.Counter()
    for seed in range(CAMPAIGNS):
        result = analyse(scattered(exact, np.random.default_rng(seed)))
        energy, life = result.activation_energy_kj_per_mol, result.lifetimes[0].life_h
        counts["E's interval holds the truth"] += (
            energy.low <= TYPICAL.energy_kj_per_mol <= energy.high
        )
        counts["the life's interval holds the truth"] += (
            life.low <= TYPICAL.life_h(SERVICE_C) <= life.high
        )
        counts.update([result.verdict, *{f.code for f in result.findings if f.severity != "note"}])
    for name, count in counts.items():
        print(f"{name}: {count / CAMPAIGNS:.1%}")


if __name__ == "__main__":
    runs = campaign(points=10_000)
    speed(scattered(runs, np.random.default_rng(0)))
    speed_with_schemes()
    coverage(runs)
