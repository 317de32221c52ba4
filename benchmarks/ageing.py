"""Simulated oven ageing: how well two slopes are found, and how often one is taken for two.

Run `python benchmarks/ageing.py [seeds]`.
"""

import sys

import numpy as np

from tgalife.analysis.ageing.assessment import assess
from tgalife.formats.ageing_tables import AgeingTable

R = 8.314462618
OVENS_C = (80, 95, 110, 125, 140, 155, 170)
OVEN_ERROR_K = 0.5


def life_h(celsius, cold_kj_per_mol):
    energy = np.where(celsius > 125, 135e3, 1000 * cold_kj_per_mol)
    return 1000 * np.exp(energy / R * (1 / (celsius + 273.15) - 1 / 398.15))


def simulate(kind, ovens_c, cold_kj_per_mol, random):
    ovens_c = np.array(ovens_c, dtype=float)
    lives_h = life_h(ovens_c + random.normal(0, OVEN_ERROR_K, ovens_c.size), cold_kj_per_mol)
    count = {"failures": 10, "property": 24, "consumption": 2}[kind]
    celsius, lives_h = np.repeat(ovens_c, count), np.repeat(lives_h, count)
    planned_h = life_h(celsius, cold_kj_per_mol)
    if kind == "failures":
        ends_h = lives_h * random.lognormal(0, 0.15, celsius.size)
        times_h, values = np.minimum(ends_h, 1.15 * planned_h), 1.0 * (ends_h < 1.15 * planned_h)
    elif kind == "property":  # a hyperbolic tangent, which the fitted family does not hold
        times_h = planned_h * np.resize(np.linspace(0, 1.75, 8), celsius.size)
        values = 100 - 90 * np.tanh(0.626 * (times_h / lives_h) ** 1.5)
        values += random.normal(0, 4, celsius.size)
    else:
        times_h = np.full(celsius.size, np.nan)
        values = random.lognormal(0, 0.1, celsius.size) / lives_h
    return AgeingTable(kind, kind, kind, celsius + 273.15, times_h, values, None, None, ())


def study(design, seeds):
    def run(cold_kj_per_mol, seed):
        random = np.random.default_rng(seed)
        return assess([simulate(*part, cold_kj_per_mol, random) for part in design], [60]).to_dict()

    def covers(document, cold_kj_per_mol):
        life = document["lifetimes"][0]["life_h"]
        return life["low"] <= life_h(60, cold_kj_per_mol) <= life["high"]

    bent, straight = ([run(cold, seed) for seed in range(seeds)] for cold in (98, 135))
    slopes = [document["two_slopes"] for document in bent if document["two_slopes"]]
    errors = (
        np.array(
            [
                [s[f"{end}_temperature_kj_per_mol"]["value"] for end in ("high", "low")]
                for s in slopes
            ]
        )
        / [135, 98]
        - 1
    )
    shares = {
        "bend found": len(slopes) / seeds,
        "both within 5 %": (abs(errors) < 0.05).all(axis=1).sum() / seeds,
        "rms error, hot": np.sqrt(np.mean(errors[:, 0] ** 2)),
        "cold": np.sqrt(np.mean(errors[:, 1] ** 2)),
        "false alarms": np.mean([d["two_slopes"] is not None for d in straight]),
        "life covered, bent": np.mean([covers(d, 98) for d in bent]),
        "straight": np.mean([covers(d, 135) for d in straight]),
        "unreliable": np.mean([d["verdict"] == "unreliable" for d in straight]),
    }
    return "; ".join(f"{name} {100 * share:.1f} %" for name, share in shares.items())


if __name__ == "__main__":
    for name, design in {
        "failure times": [("failures", OVENS_C)],
        "property": [("property", OVENS_C)],
        "property and oxygen": [("property", OVENS_C[2:]), ("consumption", range(35, 126, 15))],
    }.items():
        print(f"{name}: {study(design, int(sys.argv[1]) if sys.argv[1:] else 100)}", flush=True)
