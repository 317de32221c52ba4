"""python -m benchmarks.factor_jump [SEEDS]: whole simulated campaigns, through link and store."""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.nights import campaign_text, night

TRUTH = 187.9
METHOD = {"kind": "factor-jump", "from_c": 200, "to_c": 500}


def campaign(seed):
    start_s = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        night(Path(folder), simulator={"seed": seed, "bubbles": True}) as n,
    ):
        n.run(campaign_text(METHOD, material={"name": "polystyrene", "mass_mg": 20}))
        energy, classic = (
            n.result["activation_energy_kj_per_mol"],
            n.result["within_run"]["classic_kj_per_mol"],
        )
        holds = energy["low"] <= TRUTH <= energy["high"]
        return energy["value"], classic, holds, n.bench.now_s / 3600, time.perf_counter() - start_s


def main():
    with ProcessPoolExecutor(2) as pool:
        rows = np.array(list(pool.map(campaign, range(int(sys.argv[1]) if sys.argv[1:] else 200))))
    robust, classic = np.sqrt(np.mean((rows[:50, :2] - TRUTH) ** 2, axis=0))
    print(
        f"rms error over {len(rows[:50])} seeds: robust {robust:.2f}, classic {classic:.2f} kJ/mol"
    )
    print(f"the interval holds the truth in {rows[:, 2].mean():.1%} of {len(rows)} seeds")
    print(
        f"the longest run is {rows[:, 3].max():.1f} h; a campaign takes {np.median(rows[:, 4]):.1f} s"
    )


if __name__ == "__main__":
    main()
