"""A simulated laboratory, a short campaign of each method, and tables from ovens."""

import math
import random
from pathlib import Path

LAB = """
# A file, so that no report can be written. They are slow to draw, and hold nothing that is listed.
reports_folder = "lab.toml"

[instruments.tga1]
driver = "line-tga"
port = "simulator"
max_temperature_c = 1000
simulator = { seed = 1, preset = "polystyrene" }

[instruments.by-hand]
driver = "line-tga"
port = "simulator"
max_temperature_c = 1000
pans = 0
simulator = { speed = 30 }
"""
_RAMPS = "from_c = 250\nto_c = 500\nsample_interval_s = 10\n"
METHODS = {
    "multi-rate": _RAMPS + "rates_k_per_min = [3, 5, 10, 20]\nclosing_hold_h = 1",
    "isothermal": "temperatures_c = [325, 340, 355]\nmax_hours = 2\nstop_at_loss_percent = 15\n"
    "sample_interval_s = 5",
    "factor-jump": "from_c = 280\nto_c = 500\nmax_hours = 3\nsample_interval_s = 5",
    "modulated": "from_c = 280\nto_c = 430\nrate_k_per_min = 2\nsample_interval_s = 4",
    "adaptive": _RAMPS + "budget_h = 8\npans = 5",
}
_OVEN_POINT = "oven_temperature_c = 200\noven_life_h = 800\noven_life_sd_h = 60\nfamily = 'PS'\n"
_REFERENCE = f"""{_OVEN_POINT}name = "proven"
energy_kj_per_mol = 180
energy_sd_kj_per_mol = 3
thermal_index_c = 155
conventionally_aged = true
tested_alike = true
"""
_RTE = f"[candidate]\ncampaign = 'multi-rate'\n{_OVEN_POINT}[reference]\n{_REFERENCE}"


def campaign(name, kind="multi-rate", top=""):
    return f"""{top}
name = "{name}"
instrument = "tga1"
material = {{ name = "PS", mass_mg = 20, glass_transition_c = 100, melting_point_c = 240 }}
analysis = {{ service_temperatures_c = [150] }}
details = {{ property = "Strength" }}
[method]
kind = "{kind}"
purge_min = 0
{METHODS[kind]}
[rte]
{_OVEN_POINT}
[rte.reference]
{_REFERENCE}
"""


# It measures from its first moment, and for longer than anyone looks.
WATCHED = """
name = "watched"
instrument = "by-hand"
material = { name = "PS" }
[method]
kind = "multi-rate"
rates_k_per_min = [0.5, 1, 2]
from_c = 30
to_c = 500
purge_min = 0
equilibrate_min = 0
"""


def write_all():
    texts = {f"{kind}.toml": campaign(kind, kind) for kind in METHODS}
    texts["lab.toml"] = LAB
    texts["later.toml"] = campaign("later", top="start = 2099-01-01T12:00:00")
    texts["rte.toml"] = _RTE
    texts["log.csv"] = "time_h,temperature_c\n0,200\n500,220\n1000,200\n"
    for name, text in (texts | _oven_tables()).items():
        Path(name).write_text(text, encoding="utf-8")


def _life_h(celsius):
    """With a bend at 125 °C."""
    energy_j_per_mol = 135e3 if celsius > 125 else 98e3
    return 1000 * math.exp(energy_j_per_mol / 8.314 * (1 / (celsius + 273.15) - 1 / 398.15))


def _oven_tables():
    noise = random.Random(1)

    def about(value):
        return value * noise.uniform(0.97, 1.03)

    times = [(at_c, about(_life_h(at_c))) for at_c in (140, 155, 170) * 3]
    inductions = [
        (at_c, percent, life_h * 21 / percent) for at_c, life_h in times for percent in (21, 100)
    ]
    strengths = [
        (at_c, lives * _life_h(at_c), about(100 * 0.5 ** (lives**2)))
        for at_c in range(80, 171, 15)
        for lives in (0, 0.3, 0.6, 0.9, 1.2, 1.5)
    ]
    uptakes = [(at_c, about(1e-8 / _life_h(at_c))) for at_c in [*range(50, 126, 15)] * 2]
    return {
        "failures.csv": _table("temperature_c,time_h", times),
        "induction.csv": _table("temperature_c,oxygen_percent,oit_min", inductions),
        "property.csv": _table("temperature_c,time_h,Elongation (%)", strengths),
        "oxygen.csv": _table("temperature_c,O2 consumption rate (mol/g/s)", uptakes),
    }


def _table(heading, rows):
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)])
