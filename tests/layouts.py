"""One made-up material at three rates, in the ways that people keep several runs in one file."""

from itertools import zip_longest

import numpy as np

RATES = (5, 10, 20)
MASSES_MG = (9.5, 10.25, 11.0)
ENERGY_KJ_PER_MOL = 200


def run(rate, rows=120):
    """Minutes, °C, and the share of the mass that is left."""
    fine_c = np.linspace(30, 600, 20_000)
    per_min = 60 * 1e13 * np.exp(-1000 * ENERGY_KJ_PER_MOL / 8.314462 / (fine_c + 273.15))
    left = 0.2 + 0.8 * np.exp(-np.cumsum(per_min) * (fine_c[1] - fine_c[0]) / rate)
    celsius = np.linspace(30, 600, rows)
    return (celsius - 30) / rate, celsius, np.interp(celsius, fine_c, left)


def text(rows, separator=","):
    def cell(value):
        return "" if value is None else f"{value:.6f}" if isinstance(value, float) else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


def beside(*columns):
    return list(zip_longest(*columns))


def sheets(has_time=True):
    book = {"Notes": [["by", "me"]]}
    for rate, mg in zip(RATES, MASSES_MG, strict=True):
        minutes, celsius, left = run(rate)
        table = [("Time (min)", "Temp (°C)", "Mass (mg)"), *beside(minutes, celsius, mg * left)]
        book[f"{rate} K min"] = [row if has_time else row[1:] for row in table]
    return book


def wide(heading="Weight {} K/min (%)"):
    columns = [100 * run(rate)[2] for rate in RATES]
    return text([["T (°C)", *map(heading.format, RATES)], *beside(run(5)[1], *columns)])


def blocks(has_time=True, title="{} °C/min", lengths=(150, 120, 90)):
    titles, names, units, columns = [], [], [], []
    for rate, mg, rows in zip(RATES, MASSES_MG, lengths, strict=True):
        minutes, celsius, left = run(rate, rows)
        own = slice(0 if has_time else 1, None)
        columns += [minutes, celsius, mg * left, 100 * left, []][own]
        names += ["Time", "Temperature", "Weight", "Weight", ""][own]
        units += ["min", "°C", "mg", "%", ""][own]
        titles += [title.format(rate)] + [""] * (4 if has_time else 3)
    return text([titles, names, units, *beside(*columns)])


def long(key="Heating rate (K/min)", value="{}", has_time=False):
    rows = [(key, "Time (min)", "Temperature (°C)", "Mass (%)")]
    for rate in RATES:
        minutes, celsius, left = run(rate)
        rows += [(value.format(rate), *row) for row in beside(minutes, celsius, 100 * left)]
    return text(rows if has_time else [(row[0], *row[2:]) for row in rows])


def comparison():
    header = {
        "EXPORTTYPE": ["DATA COMPARE"] * 3,
        "FILE": [f"pa{number}.ngb-ss3" for number in (1, 2, 3)],
        "FORMAT": ["NETZSCH5"] * 3,
        "SAMPLE": ["PA 6"] * 3,
        "SAMPLE MASS /mg": list(map(str, MASSES_MG)),
        "RANGE": [f"30°C/{rate}.0(K/min)/600°C" for rate in RATES],
    }
    rows = [[f"#{key}:   ", *values] for key, values in header.items()]
    rows += [[], ["##Temp./°C", *["Mass/%"] * 3]]
    return text(rows + beside(run(5)[1], *(100 * run(rate)[2] for rate in RATES)), "\t")


def clocked(stamp):
    """`stamp` writes the seconds since the start."""
    minutes, celsius, left = run(10, 115)
    rows = beside(map(stamp, (60 * minutes).round().tolist()), celsius, 10 * left)
    return text([("Time", "Temperature (°C)", "Mass (mg)"), *rows], ";")


def setaram(has_units=True, zero_mg=0.0):
    minutes, celsius, left = run(10)
    names = ["Index", "Time (s)", "Furnace Temperature (°C)", "Sample Temperature (°C)", "TG (mg)"]
    names = names if has_units else [name.partition(" (")[0] for name in names]
    rows = beside(range(120), 60 * minutes, celsius + 4, celsius, zero_mg + 10 * (left - 1))
    lines = ["PA 6", "Creation Date : 25/03/2024 10:00:00", "", "TG :", " Initial Mass : 10 mg", ""]
    lines += [
        " ".join(names),
        *("{:<5} {:<8.2f} {:<24.4f} {:<23.4f} {:.6f}".format(*r) for r in rows),
    ]
    return "\n".join([*lines, ""])


def jcamp():
    minutes, celsius, left = run(10)
    return "".join(
        f"##TITLE=PA 6\n##JCAMP-DX=4.24 $$ a remark\n##XUNITS={unit}\n##YUNITS=Value [mg]\n"
        f"##NPOINTS=120\n##XYPOINTS=(XY..XY)\n{text(beside(x, 10 * left), ', ')}##END=\n"
        for unit, x in (("Ts [°C]", celsius), ("t [s]", 60 * minutes))
    )
