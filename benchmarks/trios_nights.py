"""python -m benchmarks.trios_nights faults|truth [COUNT]: simulated nights on the stand-in for TRIOS."""

import math
import statistics
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.ordeals import attempt
from tests.adaptive import TRUE_LIFE_H
from tests.trios_ordeal import faulty_night
from tests.vendor_nights import ADAPTIVE, RAMPS, SheetReader, holds_truth, vendor_night

CASES = {
    "multi-rate and a hold, by trios": (
        RAMPS | {"rates_k_per_min": [1, 2, 5, 10], "closing_hold_h": 4},
        False,
    ),
    "adaptive, by trios": (ADAPTIVE, False),
    "adaptive, by run sheets": (ADAPTIVE, True),
}


def faults(pool, count):
    outcomes = list(pool.map(partial(attempt, faulty_night), range(count)))
    passed = [outcome for ok, outcome in outcomes if ok]
    print(f"{len(passed)} of {count} kept every promise")
    print("They ended:", dict(Counter(state for state, _ in passed)))
    print("They met:", dict(sum((met for _, met in passed), Counter())))
    return len(passed) != count


def one_night(case, seed):
    method, by_sheet = CASES[case]
    simulator = {"ordinary": True, "seed": seed}
    with (
        tempfile.TemporaryDirectory() as folder,
        vendor_night(Path(folder), by_sheet, simulator=simulator) as night,
    ):
        operator = SheetReader()
        result = night.submit(method).see_through(operator=operator).result
        error = math.log(result["lifetimes"][0]["life_h"]["value"] / TRUE_LIFE_H)
        hours = night.clock.monotonic() / 3600
        return (
            holds_truth(result, TRUE_LIFE_H),
            error,
            hours,
            bool(result["holds"]),
            operator.sheets,
        )


def truth(pool, count):
    for case in CASES:
        nights = pool.map(partial(one_night, case), range(count))
        covered, errors, hours, holds, sheets = zip(*nights, strict=True)
        rms = math.sqrt(statistics.fmean(error**2 for error in errors))
        print(
            f"{case}: the truth is held in {sum(covered)} of {count}; RMS error in ln(life) "
            f"{rms:.2f}; longest {max(hours):.1f} h; {sum(holds)} holds; at most {max(sheets)} sheets"
        )
    return False


def main():
    study, count = {"faults": (faults, 200), "truth": (truth, 100)}[sys.argv[1]]
    with ProcessPoolExecutor(2) as pool:
        return study(pool, int(sys.argv[2]) if sys.argv[2:] else count)


if __name__ == "__main__":
    sys.exit(main())
