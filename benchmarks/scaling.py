"""python -m benchmarks.scaling: what ten times the runs, or the readings, cost in CPU time."""

import time
from functools import partial

import numpy as np

import tgalife
from tests.synthetic import RATES, campaign, scattered

_TURNS = 5
QUESTIONS = {
    "analyze": partial(tgalife.analyze, service_temperatures_c=[250]),
    "predict": partial(tgalife.predict, service_temperatures_c=[250]),
    "isoconversional": lambda curves: tgalife.isoconversional(curves).verdict,
    "fit": partial(tgalife.fit, service_temperatures_c=[250]),
}


def study(runs, readings):
    exact = campaign(rates=RATES[:runs], points=readings)
    return scattered([exact[run % len(exact)] for run in range(runs)], np.random.default_rng(0))


def seconds(ask, curves):
    began_s = time.process_time()
    ask(curves)
    return time.process_time() - began_s


def compare(name, few, many):
    """In turns, so that both meet the same machine."""
    ask, pair = QUESTIONS[name], (study(*few), study(*many))
    few_s, many_s = np.min([[seconds(ask, curves) for curves in pair] for _ in range(_TURNS)], 0)
    print(
        f"{name}: {few[0]} runs of {few[1]:,} readings {few_s:.3f} s, "
        f"{many[0]} of {many[1]:,} {many_s:.3f} s: {many_s / few_s:.1f} times",
        flush=True,
    )


if __name__ == "__main__":
    for name in QUESTIONS:
        runs = 4 if name == "fit" else 20  # a fit takes at most 40
        compare(name, (runs, 2000), (10 * runs, 2000))
        compare(name, (5, 10_000), (5, 100_000))
