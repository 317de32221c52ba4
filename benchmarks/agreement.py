"""python -m benchmarks.agreement: `predict` against `analyze` on measured series, window by window.

TGALIFE_TEST_DATA names the folder with `series/expected.json`.
"""

import collections
import json
import math
import os
import sys
from pathlib import Path

import tgalife

FACTOR, BELOW_K = 5, 100


def outcome(curves, from_c, level):
    try:
        evidence_c = (
            tgalife.analyze(curves, from_c=from_c, level_percent=level)
            .lifetimes[0]
            .evidence_down_to_c
        )
        asked = {"from_c": from_c, "service_temperatures_c": [evidence_c - BELOW_K]}
        line = tgalife.analyze(curves, level_percent=level, **asked)
        sliced = tgalife.predict(curves, levels_percent=[level], **asked)
    except tgalife.InputError:
        return "refused"
    sliced_h = sliced.predictions[0].times[0].time_h.value or math.inf
    if 1 / FACTOR <= sliced_h / line.lifetimes[0].life_h.value <= FACTOR:
        return "agree"
    is_said = all(
        any(finding.code == "methods_disagree" for finding in result.findings)
        for result in (line, sliced)
    )
    return "differ, and both say so" if is_said else "DIFFER IN SILENCE"


def main(levels=(5, 20)):
    folder, total = Path(os.environ["TGALIFE_TEST_DATA"], "series"), collections.Counter()
    for name, series in json.loads((folder / "expected.json").read_text()).items():
        curves = [tgalife.read(folder / name / file) for file in series["files"]]
        half = tgalife.analyze(curves, level_percent=50, from_c=series["from_c"])
        starts_c = range(30, int(min(run.temperature_c for run in half.runs)), 10)
        for level in levels:
            counts = collections.Counter(outcome(curves, at_c, level) for at_c in [None, *starts_c])
            print(f"{name} at {level} %: {dict(counts)}", flush=True)
            total += counts
    print(f"all: {dict(total)}")
    return "DIFFER IN SILENCE" in total


if __name__ == "__main__":
    sys.exit(main())
