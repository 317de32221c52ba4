"""Speed and choice of `fit` on simulated campaigns. Run as `python -m benchmarks.fitting [SEEDS]`."""

import sys
import time

import tgalife
from tests import reactions

SCHEMES = ("single", "autocatalytic", "parallel", "competing", "consecutive")


def main(seeds: int) -> None:
    for name in SCHEMES:
        scheme = getattr(reactions, name)
        truth_h = reactions.life_h(scheme, 200, 50)
        for seed, scatter_k in enumerate([0.0] + [0.5] * seeds):
            curves = reactions.ramps(scheme, points=10_000, scatter_k=scatter_k, seed=seed)
            began = time.thread_time()
            result = tgalife.fit(curves, level_percent=50, service_temperatures_c=[200])
            spent_s = time.thread_time() - began
            best, second = result.models[:2]
            life = best.lifetimes[0].life_h
            print(
                f"{name}, {scatter_k} K: {best.name}, {second.delta_score:.1f} ahead of "
                f"{second.name}; life / truth {life.value / truth_h:.3f} "
                f"({life.low / truth_h:.2f} to {life.high / truth_h:.2f}); {spent_s:.1f} s of CPU"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
