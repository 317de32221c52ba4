"""python -m benchmarks.adaptive [SEEDS]: adaptive nights against the classic set, all simulated."""

import math
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.adaptive import ADAPTIVE, CLASSIC, HIDDEN_PATH, TRUE_LIFE_H, material_of, planned_night

CASES = {
    "classic": (CLASSIC, {}),
    "no hold": (ADAPTIVE | {"closing_hold_h": 0}, {}),
    "hold": (ADAPTIVE, {}),
    "hold, hidden path": (ADAPTIVE, HIDDEN_PATH),
}


def trial(method, simulator, seed):
    start_s = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        planned_night(Path(folder), method, seed=seed, **simulator) as n,
    ):
        life, codes = n.result["lifetimes"][0]["life_h"], {f["code"] for f in n.result["findings"]}
        return (
            math.log(life["value"] / TRUE_LIFE_H),
            life["low"] <= TRUE_LIFE_H <= life["high"],
            bool(codes & {"curved_arrhenius", "hold_disagrees"}),
            n.bench.now_s / 3600,
            time.perf_counter() - start_s,
        )


def main():
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    with ProcessPoolExecutor(2) as pool:
        for name, (method, simulator) in CASES.items():
            rows = np.array(
                list(pool.map(trial, [method] * len(seeds), [simulator] * len(seeds), seeds))
            )
            print(
                f"{name}: rms error in ln(life) {np.sqrt(np.mean(rows[:, 0] ** 2)):.3f}, interval holds "
                f"{rows[:, 1].mean():.0%}, alarm {rows[:, 2].mean():.0%}, longest {rows[:, 3].max():.2f} h, "
                f"{np.median(rows[:, 4]):.1f} s each",
                flush=True,
            )
        materials = [material_of(energy) for energy in range(80, 351, 10)]
        rows = np.array(
            list(
                pool.map(trial, [ADAPTIVE | {"from_c": 50}] * len(materials), materials, range(99))
            )
        )
        print(f"{len(materials)} materials of 80 to 350 kJ/mol: longest {rows[:, 3].max():.2f} h")


if __name__ == "__main__":
    main()
