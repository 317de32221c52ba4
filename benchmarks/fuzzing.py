"""python -m benchmarks.fuzzing [CASES]: damaged binary files must be read or refused, and soon.

With TGALIFE_TEST_DATA set, a fifth of the cases start from measured files.
"""

import os
import random
import resource
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

from tests import natives
from tgalife.errors import InputError
from tgalife.formats.reader import read_bytes


@cache
def originals():
    made = list(natives.samples().items())
    folder = os.environ.get("TGALIFE_TEST_DATA")
    patterns = ("native/*.tri", "native/*.ngb-*", "formats/*/*.001") if folder else ()
    paths = [path for pattern in patterns for path in sorted(Path(folder).glob(pattern))]
    return made, [(path.name, path.read_bytes()) for path in paths]


def trial(seed):
    warnings.simplefilter("error")
    chance, (made, measured) = random.Random(seed), originals()
    name, data = chance.choice(measured if measured and seed % 5 == 0 else made)
    data = natives.damaged(data, chance)
    start_s = time.process_time()
    try:
        outcome = "read with a finding" if read_bytes(data, "run").info.findings else "read"
    except InputError as error:
        outcome = "refused" if str(error).startswith("run") else "UNCLEAR"
    except Exception as error:
        outcome = "CRASHED"
        print(f"seed {seed}, {name}: {error!r}", flush=True)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return outcome, time.process_time() - start_s, peak_mb


def main():
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100_000)
    with ProcessPoolExecutor(2) as pool:
        outcomes, times_s, peaks_mb = zip(*pool.map(trial, seeds, chunksize=200), strict=True)
    print(dict(Counter(outcomes)))
    print(f"slowest {max(times_s):.2f} s; the process took at most {max(peaks_mb):.0f} MB")
    sys.exit(
        bool({"CRASHED", "UNCLEAR"} & set(outcomes)) or max(times_s) > 1 or max(peaks_mb) > 500
    )


if __name__ == "__main__":
    main()
