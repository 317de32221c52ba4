"""Accuracy, speed and coverage of the isoconversional methods, on simulated campaigns.

Run as `python -m benchmarks.isoconversional [--picnik] [--campaigns N]`; the first needs
`pip install picnik==1.1.4 seaborn "pandas<3"`. Times are CPU time.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout

import numpy as np

import tgalife
from tests.synthetic import TYPICAL, campaign, changed, noisy
from tgalife.kinetics.curves.peaks import kissinger, peak_of
from tgalife.kinetics.curves.window import Window, find_window
from tgalife.kinetics.energy.isoconversional import METHODS, profiles

LEVELS = np.arange(1, 100) / 100


def windows(curves: list[tgalife.Curve]) -> list[Window]:
    return [find_window(curve, "step", None, None) for curve in curves]


def median_s(work: Callable[[], object], count: int = 21) -> float:
    spent_s = []
    for _ in range(count):
        began = time.process_time()
        work()
        spent_s.append(time.process_time() - began)
    return float(np.median(spent_s))


def accuracy(campaigns: list[list[tgalife.Curve]]) -> None:
    found = [profiles(windows(curves), LEVELS) for curves in campaigns]
    for method in METHODS:
        worst = max(np.abs(each[method].energy_kj_per_mol[9:90] - 200).max() for each in found)
        print(f"{method}: worst error from 10 to 90 % is {worst:.3f} kJ/mol")


def speed(curves: list[tgalife.Curve], beside_picnik: bool) -> None:
    arrays, cut = [(c.time_s, c.temperature_k, c.mass_mg) for c in curves], windows(curves)

    def ours() -> object:
        return tgalife.isoconversional([tgalife.Curve(*run) for run in arrays], basis="step")

    print(f"all six, from windows: {1000 * median_s(lambda: profiles(cut, LEVELS)):.1f} ms")
    print(f"advanced_vyazovkin, from raw arrays: {1000 * median_s(ours):.1f} ms")
    if beside_picnik:
        theirs = picnik_avy(curves)
        # In turns, so that both meet the same machine.
        theirs_s, ours_s = np.median(
            [(median_s(theirs, 1), median_s(ours)) for _ in range(7)], axis=0
        )
        print(
            f"in turns: picnik {theirs_s:.2f} s, ours {1000 * ours_s:.1f} ms, {theirs_s / ours_s:.0f} times"
        )


def picnik_avy(curves: list[tgalife.Curve]) -> Callable[[], object]:
    """Its reading, conversion and tables are done here, and not timed."""
    os.environ["MPLBACKEND"] = "Agg"
    import picnik

    with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
        paths = [f"{folder}/{index}.txt" for index in range(len(curves))]
        for path, run in zip(paths, curves, strict=True):
            columns = np.column_stack([run.time_s / 60, run.temperature_k - 273.15, run.mass_mg])
            np.savetxt(path, columns, delimiter="\t", header="min\tC\tmg", comments="")
        data = picnik.DataExtraction()
        rates, starts = data.read_files(paths, summary=False)
        data.Conversion([423.0] * 5, [824.0] * 5)
        energy = picnik.ActivationEnergy(rates, starts, data.Isoconversion(d_a=0.01))

    def avy() -> object:
        with redirect_stdout(None):
            return energy.aVy((1, 300))

    return avy


def coverage(exact: list[tgalife.Curve], count: int) -> None:
    random, held = np.random.default_rng(0), []
    for _ in range(count):
        offset = [changed(c, temperature_k=c.temperature_k + random.normal(0, 0.5)) for c in exact]
        curves = [noisy(curve, random) for curve in offset]
        cut = windows(curves)
        cases = {"kissinger": (kissinger(list(map(peak_of, cut))), 200)}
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
    parser.add_argument("--picnik", action="store_true")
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
