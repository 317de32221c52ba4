"""python -m benchmarks.ordeals faults|kills [COUNT]: all the ordeals of which tests run a few."""

import collections
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.ordeals import faulty_night, killed_night


def attempt(ordeal, seed):
    with tempfile.TemporaryDirectory() as folder:
        try:
            return True, ordeal(Path(folder), seed)
        except Exception as error:
            print(f"seed {seed}: {type(error).__name__}: {error!s:.300}", flush=True)
            return False, None


def main():
    ordeal, count = {"faults": (faulty_night, 200), "kills": (killed_night, 50)}[sys.argv[1]]
    count = int(sys.argv[2]) if sys.argv[2:] else count
    with ProcessPoolExecutor(4) as pool:
        outcomes = list(pool.map(attempt, [ordeal] * count, range(count)))
    passed = [outcome for ok, outcome in outcomes if ok]
    print(f"{len(passed)} of {count} kept every promise")
    if ordeal is killed_night:
        losses_s = [loss_s for loss_s in passed if loss_s is not None]
        print(f"{len(losses_s)} kills fell inside a run; the most lost was {max(losses_s):.2f} s")
    else:
        for (state, alarm, heating), nights in sorted(collections.Counter(passed).items()):
            print(f"{nights:4} {state}{', alarm' * alarm}{', heater still on' * heating}")
    return len(passed) != count


if __name__ == "__main__":
    sys.exit(main())
