"""The endurance graph: log time against reciprocal temperature, labelled in °C."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.integral import R
from tgalife.reports.layout import Chart, Document, Numbers, Series
from tgalife.reports.wording import level

RECIPROCAL = "Temperature, °C (spaced as 1/T)"
_DRAWN_H = (1e-9, 1e15)


@dataclass(frozen=True)
class Arrhenius:
    energy_kj_per_mol: float
    through_c: float
    through_h: float

    def life_h(self, temperatures_c: Numbers) -> Floats:
        shift = 1 / (np.array(temperatures_c) + ZERO_CELSIUS_K) - 1 / (
            self.through_c + ZERO_CELSIUS_K
        )
        log_h = np.log(self.through_h) + 1000 * self.energy_kj_per_mol / R * shift
        return np.asarray(np.exp(np.clip(log_h, -700, 700)))

    def between(self, from_c: float, to_c: float) -> tuple[list[float], Floats]:
        return [from_c, to_c], self.life_h([from_c, to_c])


def endurance_chart(
    caption: str,
    series: Sequence[Series],
    measured: tuple[float, float] | None,
    name: str = "endurance",
) -> Chart:
    hours = [h for s in series for h in (*s.y, *(end for ends in s.limits for end in ends)) if h]
    low, high = np.clip([min(hours), max(hours)], *_DRAWN_H)
    return Chart(
        name,
        "Thermal endurance",
        caption,
        RECIPROCAL,
        "Time, h",
        series,
        log_y=True,
        reciprocal=True,
        measured=measured,
        y_range=(low / 2.5, high * 2.5),
    )


def lives_series(label: str, lifetimes: Sequence[Document]) -> list[Series]:
    rows = [row for row in lifetimes if row["life_h"] and row["life_h"]["value"]]
    lives = [row["life_h"] for row in rows]
    x, y = [row["temperature_c"] for row in rows], [life["value"] for life in lives]
    return (
        [Series(label, x, y, "points", [(life["low"], life["high"]) for life in lives])]
        if rows
        else []
    )


def tga_endurance(document: Document) -> list[Chart]:
    energy, index_c = (
        document["activation_energy_kj_per_mol"]["value"],
        document["thermal_index_c"]["value"],
    )
    lives = lives_series("life, 95 % interval", document["lifetimes"])
    if index_c is not None:
        lives.append(Series("thermal index", [index_c], [document["life_h"]], "points"))
    if not lives:
        return []
    line, first = Arrhenius(energy, lives[-1].x[0], lives[-1].y[0]), document["lifetimes"][0]
    coolest_c, hottest_c = (
        first["evidence_down_to_c"],
        max(r["temperature_c"] for r in document["runs"]),
    )
    hottest_c = max(hottest_c, coolest_c)
    asked_c = np.concatenate([series.x for series in lives])
    series = [Series("fitted line", *line.between(coolest_c, hottest_c), "solid")]
    if asked_c.max() > hottest_c:
        series.append(Series("extrapolation", *line.between(hottest_c, asked_c.max()), "dashed"))
    if asked_c.min() < coolest_c:
        lower = Arrhenius(first["lower_energy_kj_per_mol"], coolest_c, line.life_h([coolest_c])[0])
        label = f"if E were {lower.energy_kj_per_mol:.0f} kJ/mol"
        series.append(Series("extrapolation", *line.between(asked_c.min(), coolest_c), "dashed"))
        series.append(Series(label, *lower.between(asked_c.min(), coolest_c), "dotted"))
    caption = (
        f"Time to lose {level(document)}. The evidence reaches down to {coolest_c:.0f} °C; "
        "the line outside the shaded range assumes that the mechanism stays the same."
    )
    return [
        endurance_chart(caption, series + _measured(document, line) + lives, (coolest_c, hottest_c))
    ]


def _measured(document: Document, line: Arrhenius) -> list[Series]:
    runs = [(run["temperature_c"], run["equivalent_hold_h"]) for run in document["runs"]]
    # A closing hold stops at a smaller loss, so it is drawn as far off the line as it came.
    holds = [
        (at_c, line.life_h([at_c])[0] * hold["measured_h"] / hold["predicted_h"]["value"])
        for hold in document["holds"]
        if hold["measured_h"] and hold["predicted_h"]["value"]
        for at_c in [hold["temperature_c"]]
    ]
    labels = "ramps, as holds" if document["method"] == "ofw" else "holds", "test holds, scaled"
    return [
        Series(label, [at_c for at_c, _ in points], [hours for _, hours in points], "points")
        for label, points in zip(labels, (runs, holds), strict=True)
        if points and points[0][1]
    ]
