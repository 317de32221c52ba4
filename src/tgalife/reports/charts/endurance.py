"""The endurance graph: log time against reciprocal temperature, labelled in °C."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.analysis.results.lifetime import Result
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.integral import R
from tgalife.reports.layout import Chart, Numbers, Series
from tgalife.reports.sections.lifetime import best_life, level, which_life
from tgalife.reports.wording import evidence

RECIPROCAL = "Temperature, °C (spaced as 1/T)"
DRAWN_H = (1e-9, 1e15)


@dataclass(frozen=True)
class Arrhenius:
    energy_kj_per_mol: float
    through_c: float
    through_h: float

    def life_h(self, temperatures_c: Numbers) -> Floats:
        kelvin = np.array(temperatures_c) + ZERO_CELSIUS_K
        shift = 1 / kelvin - 1 / (self.through_c + ZERO_CELSIUS_K)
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
    low, high = np.clip([min(hours), max(hours)], *DRAWN_H)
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


def known_points(
    points: Iterable[tuple[float | None, float | None]],
) -> tuple[list[float], list[float]]:
    """The x and y of those that a logarithmic axis of y can show."""
    known = [(x, y) for x, y in points if x is not None and y]
    return [x for x, _ in known], [y for _, y in known]


def estimates_series(
    label: str, estimates: Sequence[tuple[float, Estimate]], source: str = ""
) -> Series:
    """Points with their intervals, each at its temperature."""
    x, y = known_points((at_c, estimate.value) for at_c, estimate in estimates)
    limits = [(estimate.low, estimate.high) for _, estimate in estimates if estimate.value]
    return Series(label, x, y, "points", limits, source)


def lives_series(
    lives_h: Sequence[tuple[float, Estimate]], is_overall: bool = False
) -> list[Series]:
    series = estimates_series(f"life, {'overall' if is_overall else '95 %'} interval", lives_h)
    return [series] if len(series.x) else []


def evidence_c(result: Result) -> tuple[float, float]:
    """The coolest and the hottest temperature at which the level was seen."""
    coolest_c = result.lifetimes[0].evidence_down_to_c
    return coolest_c, max([coolest_c, *(run.temperature_c for run in result.runs)])


def tga_endurance(result: Result) -> list[Chart]:
    energy, index_c = result.activation_energy_kj_per_mol.value, result.thermal_index_c.value
    on_line: list[tuple[float | None, float | None]] = [(index_c, result.settings.life_h)]
    on_line += [(row.temperature_c, row.life_h.value) for row in result.lifetimes]
    through_c, through_h = known_points(on_line)
    best = [(row.temperature_c, best_life(row)) for row in result.lifetimes]
    lives = lives_series(best, is_overall=bool(result.assurance))
    if (index_c := result.best_thermal_index_c or index_c) is not None:
        lives.append(Series("thermal index", [index_c], [result.settings.life_h], "points"))
    if energy is None or not (lives and through_c):
        return []
    line = Arrhenius(energy, through_c[0], through_h[0])
    coolest_c, hottest_c = evidence_c(result)
    asked_c = np.concatenate([series.x for series in lives])
    series = [Series("fitted line", *line.between(coolest_c, hottest_c), "solid")]
    if asked_c.max() > hottest_c:
        series.append(Series("extrapolation", *line.between(hottest_c, asked_c.max()), "dashed"))
    if asked_c.min() < coolest_c:
        lower_energy = result.lifetimes[0].lower_energy_kj_per_mol
        lower = Arrhenius(lower_energy, coolest_c, line.life_h([coolest_c])[0])
        label = f"if E were {lower_energy:.0f} kJ/mol"
        series.append(Series("extrapolation", *line.between(asked_c.min(), coolest_c), "dashed"))
        series.append(Series(label, *lower.between(asked_c.min(), coolest_c), "dotted"))
    caption = (
        f"Time to lose {level(result)}. {evidence(coolest_c)} "
        "The line outside the shaded range assumes that the mechanism stays the same. "
        f"{which_life(result)}"
    )
    series += _measured(result, line) + lives
    return [endurance_chart(caption.strip(), series, (coolest_c, hottest_c))]


def _measured(result: Result, line: Arrhenius) -> list[Series]:
    runs = known_points((run.temperature_c, run.equivalent_hold_h) for run in result.runs)
    # A closing hold stops at a smaller loss, so it is drawn as far off the line as it came.
    holds = []
    for hold in result.holds:
        if hold.measured_h and hold.predicted_h.value:
            on_line_h = line.life_h([hold.temperature_c])[0]
            holds.append((hold.temperature_c, on_line_h * hold.measured_h / hold.predicted_h.value))
    series = [
        Series("ramps, as holds" if result.method == "ofw" else "holds", *runs, "points"),
        Series("test holds, scaled", *known_points(holds), "points"),
    ]
    return [one for one in series if len(one.x)]
