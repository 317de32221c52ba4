"""python -m benchmarks.uncertainty [cases|random|measured] [COUNT]: whether overall intervals hold.

`cases` and `random` are simulated. `measured` needs TGALIFE_TEST_DATA.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests import laboratories
from tests.ordinary import factor, holds_truth
from tests.random_cases import METHODS, random_trial
from tests.wrong_cases import CASES


def case_trial(name, seed):
    case = CASES[name]
    life, result = case.answer(seed)
    best_h = result.lifetimes[0].best_life_h if case.question == "analyze" else life.value
    holds = holds_truth(life, case.truth_h)
    return case.is_met(life, result), holds, best_h / case.truth_h, factor(life)


def cases(pool, count):
    for name in CASES:
        rows = np.array(list(pool.map(case_trial, [name] * count, range(count))))
        (met, holds), (ratio, width) = rows[:, :2].mean(axis=0), np.median(rows[:, 2:], axis=0)
        print(
            f"{name}: met {met:.0%}, interval holds {holds:.0%}, life over truth {ratio:.2f}, "
            f"factor {width:.2f}",
            flush=True,
        )


def random(pool, count):
    for method in METHODS:
        for is_calibrated in (False, True):
            arguments = [method] * count, [is_calibrated] * count, range(count)
            rows = list(pool.map(random_trial, *arguments, chunksize=10))
            answered = np.array([row for row in rows if row])
            overall, scatter, energy, index, width, error = answered.T
            print(
                f"{method}, {'calibrated with blanks' if is_calibrated else 'uncalibrated'}: the "
                f"life's overall interval holds {overall.sum() / count:.1%} (scatter alone "
                f"{scatter.mean():.0%}; E {energy.mean():.0%}; index {index.mean():.0%}), median "
                f"factor {np.median(width):.2f}, rms error of ln(life) "
                f"{np.sqrt(np.mean(error**2)):.2f}, {count - len(answered)} refused",
                flush=True,
            )


def measured(pool, count):
    folder = Path(os.environ["TGALIFE_TEST_DATA"])
    for names in (laboratories.PMMA, laboratories.MASSES):
        for level in laboratories.LEVELS:
            lives = [laboratories.life(folder, name, level) for name in names]
            listed = "; ".join(
                f"{name} {life.value:.3g} h, factor {factor(life):.1f}"
                for name, life in zip(names, lives, strict=True)
            )
            print(
                f"{level} % at 250 °C, {'agree' if laboratories.agree(lives) else 'DIFFER'}: {listed}"
            )
    rows = laboratories.hold_times(folder)
    held = sum(holds_truth(row.predicted_h, row.measured_h) for row in rows)
    by_scatter = sum(row.predicted_h.low <= row.measured_h <= row.predicted_h.high for row in rows)
    print(
        f"holds: {held} of {len(rows)} within the overall interval ({by_scatter} within the "
        f"scatter's), median factor {np.median([factor(row.predicted_h) for row in rows]):.2f}, "
        f"worst ratio {max(row.measured_h / row.predicted_h.value for row in rows):.1f}"
    )


def main():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parts = {"cases": (cases, 50), "random": (random, 500), "measured": (measured, 0)}
    with ProcessPoolExecutor(2) as pool:
        for name in sys.argv[1:2] or parts:
            part, count = parts[name]
            part(pool, int(sys.argv[2]) if sys.argv[2:] else count)


if __name__ == "__main__":
    main()
