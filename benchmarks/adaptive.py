"""python -m benchmarks.adaptive [SEEDS]: adaptive nights against the classic set, all simulated."""

import math
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.adaptive import (
    ADAPTIVE,
    CLASSIC,
    HIDDEN_LIFE_H,
    HIDDEN_PATH,
    TRUE_LIFE_H,
    material_of,
    planned_night,
)
from tgalife.storage.samples import MEASURE, phase_durations_s

CASES = {
    "classic": (CLASSIC, {}),
    "no hold": (ADAPTIVE | {"closing_hold_h": 0}, {}),
    "hold": (ADAPTIVE, {}),
    "hold, hidden path": (ADAPTIVE, HIDDEN_PATH),
    "10 h and 8 pans": (ADAPTIVE | {"budget_h": 10, "pans": 8}, {"temperature_scatter_k": 0.1}),
    "classic, ordinary instrument": (CLASSIC, {"ordinary": True}),
    "no hold, ordinary instrument": (ADAPTIVE | {"closing_hold_h": 0}, {"ordinary": True}),
    "hold, ordinary instrument": (ADAPTIVE, {"ordinary": True}),
}


def trial(method, simulator, seed):
    start_s = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        planned_night(Path(folder), method, seed=seed, **simulator) as n,
    ):
        row, codes = n.result["lifetimes"][0], {f["code"] for f in n.result["findings"]}
        life, truth_h = row["life_h"], HIDDEN_LIFE_H if "reactions" in simulator else TRUE_LIFE_H
        measured_s = sum(phase_durations_s(n.store, run["id"])[MEASURE] for run in n.runs)
        return {
            "error": math.log(life["value"] / truth_h),
            "holds": life["overall_low"] <= truth_h <= life["overall_high"],
            "best_error": math.log(row["best_life_h"] / truth_h),
            "energy": n.energy,
            "alarm": bool(codes & {"curved_arrhenius", "hold_disagrees"}),
            "hours": n.bench.now_s / 3600,
            "between_min": (n.bench.now_s - measured_s) / 60 / len(n.runs),
            "runs": len(n.runs),
            "real_s": time.perf_counter() - start_s,
        }


def columns(pool, trials):
    rows = list(pool.map(trial, *zip(*trials, strict=True)))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def main():
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    with ProcessPoolExecutor(2) as pool:
        for name, case in CASES.items():
            got = columns(pool, [(*case, seed) for seed in seeds])
            print(
                f"{name}: rms error in ln(life) {np.sqrt(np.mean(got['error'] ** 2)):.3f}, "
                f"of the best supported {np.sqrt(np.mean(got['best_error'] ** 2)):.3f}, "
                f"mean E {got['energy'].mean():.1f} (too high in {np.mean(got['energy'] > 346.21):.0%}), "
                f"overall interval holds {got['holds'].mean():.0%}, alarm {got['alarm'].mean():.0%}, "
                f"{got['runs'].mean():.1f} runs {got['between_min'].mean():.1f} min apart, "
                f"longest {got['hours'].max():.2f} h, at most {got['real_s'].max():.1f} s each",
                flush=True,
            )
        for name in ("no hold", "hold"):
            method = CASES[name][0] | {"from_c": 50}
            got = columns(pool, [(method, material_of(e), e) for e in range(80, 351, 10)])
            print(
                f"{name}, 80 to 350 kJ/mol in steps of 10: longest {got['hours'].max():.2f} h, "
                f"at most {got['real_s'].max():.1f} s each",
                flush=True,
            )


if __name__ == "__main__":
    main()
