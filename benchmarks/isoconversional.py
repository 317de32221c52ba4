"""Accuracy, speed and coverage of the isoconversional methods, on simulated campaigns.

Run as `python -m benchmarks.isoconversional [--picnik PYTHON] [--campaigns N]`, where PYTHON is
an interpreter that has picnik 1.1.4 and seaborn. Times are CPU time.
"""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import tgalife
from tests.synthetic import TYPICAL, campaign, changed, noisy
from tgalife.kinetics.isoconversional import METHODS, profiles
from tgalife.kinetics.peaks import kissinger
from tgalife.kinetics.window import Window, find_window

LEVELS = np.arange(1, 100) / 100
PICNIK = """
import sys, time, picnik
data = picnik.DataExtraction()
rates, starts = data.read_files(sys.argv[1:], summary=False)
data.Conversion([423.0] * 5, [824.0] * 5)
energy = picnik.ActivationEnergy(rates, starts, data.Isoconversion(d_a=0.01))
began = time.process_time()
levels, _, found, _ = energy.aVy((1, 300))
print(time.process_time() - began, abs(found[(levels > 0.095) & (levels < 0.905)] - 200).max())
"""


def windows(curves: list[tgalife.Curve]) -> list[Window]:
    return [find_window(curve, "step", None, None) for curve in curves]


def median_s(work: Callable[[], object]) -> float:
    spent_s = []
    for _ in range(21):
        began = time.process_time()
        work()
        spent_s.append(time.process_time() - began)
    return float(np.median(spent_s))


def accuracy(campaigns: list[list[tgalife.Curve]]) -> None:
    found = [profiles(windows(curves), LEVELS) for curves in campaigns]
    for method in METHODS:
        worst = max(np.abs(each[method].energy_kj_per_mol[9:90] - 200).max() for each in found)
        print(f"{method}: worst error from 10 to 90 % is {worst:.3f} kJ/mol")


def speed(curves: list[tgalife.Curve], picnik_python: str | None) -> None:
    arrays, cut = [(c.time_s, c.temperature_k, c.mass_mg) for c in curves], windows(curves)
    print(f"all six, from windows: {1000 * median_s(lambda: profiles(cut, LEVELS)):.1f} ms")
    ours_s = median_s(
        lambda: tgalife.isoconversional([tgalife.Curve(*run) for run in arrays], basis="step")
    )
    print(f"advanced_vyazovkin, from raw arrays: {1000 * ours_s:.1f} ms")
    if picnik_python:
        theirs_s, worst = picnik(curves, picnik_python)
        print(
            f"picnik aVy: {theirs_s:.1f} s, {theirs_s / ours_s:.0f} times ours; error {worst:.1f}"
        )


def picnik(curves: list[tgalife.Curve], python: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.txt") for index in range(len(curves))]
        for path, run in zip(paths, curves, strict=True):
            columns = np.column_stack([run.time_s / 60, run.temperature_k - 273.15, run.mass_mg])
            np.savetxt(path, columns, delimiter="\t", header="min\tC\tmg", comments="")
        printed = subprocess.check_output(
            [python, "-W", "ignore", "-c", PICNIK, *paths],
            env=os.environ | {"MPLBACKEND": "Agg"},
            text=True,
        )
    return list(map(float, printed.split()[-2:]))


def coverage(exact: list[tgalife.Curve], count: int) -> None:
    random, held = np.random.default_rng(0), []
    for _ in range(count):
        offset = [changed(c, temperature_k=c.temperature_k + random.normal(0, 0.5)) for c in exact]
        curves = [noisy(curve, random) for curve in offset]
        cut = windows(curves)
        cases = {"kissinger": (kissinger(cut), 200)}
        for method, profile in profiles(cut, np.array([0.05, 0.5])).items():
            for level, estimate in zip((5, 50), profile.estimates(), strict=True):
                cases[f"{method} at {level} %"] = estimate, 200
        life_h = TYPICAL.life_h(250, 5)
        (service,) = tgalife.predict(
            curves, temperatures_c=[250], levels_percent=[5, 50], times_h=[life_h]
        ).predictions
        for row in service.times:
            truth_h = TYPICAL.life_h(250, row.level_percent)
            cases[f"time to {row.level_percent:g} % at 250 °C"] = row.time_h, truth_h
        cases["loss at 250 °C"] = service.losses[0].loss_percent, 5
        held.append([found.low <= truth <= found.high for found, truth in cases.values()])
    for name, share in zip(cases, np.mean(held, axis=0), strict=True):
        print(f"{name}: the interval holds the truth in {100 * share:.1f} % of {count}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picnik", metavar="PYTHON")
    parser.add_argument("--campaigns", type=int, default=1000)
    options = parser.parse_args()
    exact = campaign(points=10_000)
    seeded = [[noisy(c, random) for c in exact] for random in map(np.random.default_rng, range(5))]
    accuracy(seeded)
    speed(seeded[0], options.picnik)
    if options.campaigns:
        coverage(exact, options.campaigns)


if __name__ == "__main__":
    main()
