"""Seeded sets of curves that a laboratory could really produce on a bad day."""

import numpy as np

from tests.synthetic import Material
from tgalife.curve import Curve

_SHAPES = ("ramps", "ramps", "ramps", "holds", "stepped", "modulated", "mixed")


def _programme(shape, number, random):
    """Time in s and temperature in °C."""
    rate = 2.0**number
    if shape == "mixed":
        shape = random.choice(["ramps", "ramps", "holds", "burnt off", "cooled", "stepped"])
    hold_c = 330 + 12 * number
    ladder = [(20 + 10 * step + edge, 320 + 8 * step) for step in range(9) for edge in (0, 9)]
    corners = {
        "ramps": [(0, 30), (520 / rate, 550)],
        "modulated": [(0, 250), (125, 500)],
        "holds": [(0, 30), (10, hold_c), (240, hold_c)],
        "burnt off": [(0, 30), (10, hold_c - 50), (600, hold_c - 50), (630, 600)],
        "cooled": [(0, 30), (8, 110), (30, 110), (30 + 400 / rate, 510), (60 + 400 / rate, 60)],
        "stepped": [(0, 30), *ladder],
    }[shape]
    minutes, at_c = np.transpose(corners)
    time_s = np.linspace(0, 60 * minutes[-1], 1500)
    temperature_c = np.interp(time_s, 60 * minutes, at_c)
    if shape == "modulated":
        temperature_c += 5 * np.sin(2 * np.pi * time_s / 200)
    return time_s, temperature_c


def _gain(run, random):
    run[2] += random.choice([0.02, 0.2, 1, 12]) * (1 - 298 / run[1])


def _oxidation(run, random):
    run[2] += random.uniform(0.1, 3) * np.exp(-(((run[1] - random.uniform(450, 700)) / 40) ** 2))


def _moisture(run, random):
    run[2] += random.uniform(0.05, 3) / (1 + np.exp((run[1] - 360) / 10))


def _drift(run, random):
    run[2] += random.normal(0, 0.2) * run[0] / 3600


def _flat(run, random):
    run[2] = random.choice([10, 10, 0])


def _sudden_drop(run, random):
    run[2, random.integers(run.shape[1]) :] -= random.choice([1, 9, 15, -2])


def _spiky(run, random):
    rows = random.integers(run.shape[1], size=random.integers(1, 40))
    run[2, rows] += random.normal(0, 5, rows.size)
    run[1, rows[::3]] += random.uniform(0, 300)


def _noisy(run, random):
    run[2] += random.normal(0, random.choice([0.01, 0.3]), run.shape[1])
    run[1] += random.normal(0, random.choice([0.1, 3]), run.shape[1])


def _coarse(run, random):
    run[2] = run[2].round(random.integers(0, 3))
    run[1] = run[1].round(random.choice([-1, 0]))


def _coarse_clock(run, random):
    step_s = random.choice([10, 60, 600])
    run[0] = run[0] // step_s * step_s


def _stuck_thermocouple(run, random):
    row = random.integers(run.shape[1])
    run[1, row:] = run[1, row]


def _change_of_mass(run, random):
    run[2] -= run[2, 0]


def _cut_short(run, random):
    return run[:, : random.integers(2, run.shape[1] + 1)]


def _late(run, random):
    return run[:, random.integers(run.shape[1] - 1) :]


def _sparse(run, random):
    count = min(random.choice([3, 6, 12, 30, 80]), run.shape[1])
    return run[:, np.linspace(0, run.shape[1] - 1, count).astype(int)]


def _gap(run, random):
    first, last = np.sort(random.integers(1, run.shape[1], 2))
    return np.delete(run, np.s_[first:last], axis=1)


_ODDITIES = (
    *(_gain, _gain, _oxidation, _moisture, _drift, _flat, _sudden_drop, _spiky, _noisy, _coarse),
    *(_coarse_clock, _stuck_thermocouple, _change_of_mass, _cut_short, _late, _sparse, _gap),
)


def odd_study(random):
    """Curves, the keywords of a window, and a level in %."""
    shape = random.choice(_SHAPES)
    count = random.integers(1, 4) if shape in ("stepped", "modulated") else random.integers(3, 6)
    # Each oddity strikes every run, or about one in three.
    oddities = [
        (_ODDITIES[index], random.choice([1, 0.3]))
        for index in random.integers(len(_ODDITIES), size=random.integers(1, 4))
    ]
    material = Material(*random.choice([(200, 1e13), (200, 1e13), (60, 1e2), (400, 1e29)]))
    is_exact, curves = random.random() < 0.3, []
    for number in range(count):
        time_s, temperature_c = _programme(shape, number, random)
        temperature_k = temperature_c + 273.15
        run = np.array([time_s, temperature_k, 10 * material.remaining(time_s, temperature_k)])
        if not is_exact:
            run[1:] += random.normal(0, [[0.02], [0.001]], (2, time_s.size))
        for oddity, chance in oddities:
            if random.random() < chance:
                changed = oddity(run, random)
                run = run if changed is None else changed
        curves.append(Curve(*run))
    if random.random() < 0.1:
        curves.append(curves[0])
    window = {"basis": str(random.choice(["mass", "mass", "step"]))}
    if random.random() < 0.3:
        window["from_c"] = float(random.choice([20, 150, 300, 345]))
    if random.random() < 0.2:
        window["to_c"] = float(random.choice([350, 400, 900]))
    return curves, window, float(random.choice([0.1, 1, 5, 5, 5, 20, 90]))
