"""Charts of how E was found, and of whether one E holds throughout."""

from collections.abc import Iterator

import numpy as np

from tgalife.kinetics.standards.iec import NORMAL_95
from tgalife.reports.charts.runs import rate_labels
from tgalife.reports.layout import Chart, Document, Series
from tgalife.reports.wording import PROFILE_METHODS

_ENERGY = "E, kJ/mol"


def kinetic_charts(document: Document) -> Iterator[Chart]:
    if diagnostics := document["diagnostics"]:
        yield _isoconversional(diagnostics["isoconversional_plot"])
    if document["isoconversional"] or document["energy_by_level"]:
        yield _energy_by_level(document)
    if diagnostics:
        yield _low_conversion(document)
    if document["within_run"]:
        yield _energy_along_run(document["within_run"])


def _isoconversional(plot: Document) -> Chart:
    series = []
    for line in plot["lines"]:
        x, label = (
            1000 * np.array(line["inverse_temperatures_per_k"]),
            f"{line['level_percent']:g} %",
        )
        ends = np.array([x.min(), x.max()])
        fitted = line["intercept"] + line["slope_k"] * ends / 1000
        series.append(Series(label, x, line["log10_rates_k_per_min"], "points"))
        series.append(Series("", ends, fitted, "solid", source=f"line at {label}"))
    seen = [
        word if plot[word] else f"not {word}"
        for word in ("straight", "parallel")
        if plot[word] is not None
    ]
    caption = "A line for each level of loss; straight, parallel lines mean one process."
    caption += f" These are {' and '.join(seen)}." * bool(seen)
    return Chart(
        "isoconversional", "log β against 1/T", caption, "1000/T, 1/K", "log₁₀(β in K/min)", series
    )


def _energy_by_level(document: Document) -> Chart:
    if profile := document["isoconversional"]:
        found = {
            name: zip(profile["levels_percent"], profile[key], strict=True)
            for key, name in PROFILE_METHODS.items()
        }
    else:
        rows = document["energy_by_level"]
        levels, energies = (
            [row[key] for row in rows] for key in ("level_percent", "activation_energy_kj_per_mol")
        )
        found = {document["method"]: zip(levels, energies, strict=True)}
    series: list[Series] = []
    for name, pairs in found.items():
        if known := [(level, e) for level, e in pairs if e and e["value"] is not None]:
            x, y = [level for level, _ in known], [e["value"] for _, e in known]
            limits = [] if series else [(e["low"], e["high"]) for _, e in known]
            series.append(Series(name, x, y, "line" if series else "points", limits))
    caption = "Bars are 95 % intervals. An E that changes with the loss means a changing mechanism."
    loss = f"Loss, % of the {document['basis']}"
    return Chart(
        "energy-by-conversion",
        "E against conversion",
        caption,
        loss,
        _ENERGY,
        series,
        y_range=_about(series),
    )


def _about(series: list[Series]) -> tuple[float, float] | None:
    """At least ±10 %, or scatter would look like a trend; and no wild value sets the scale."""
    if not series:
        return None
    values = np.concatenate([each.y for each in series])
    middle = abs(float(np.median(values))) or 1.0
    low, high = np.clip([values.min(), values.max()], -middle, 4 * middle)
    return float(low - 0.1 * middle), float(high + 0.1 * middle)


def _low_conversion(document: Document) -> Chart:
    runs = {
        run["run_index"]: run for run in document["diagnostics"]["low_conversion"] if run["loss"]
    }
    # The diagnostics count the ramps alone, whereas curves may include holds.
    place = {run["curve_index"]: (n, run["source"]) for n, run in enumerate(document["runs"])}
    series = [
        Series(label, 100 * np.array(run["loss"]), run["scaled_rate_k"], source=place[index][1])
        for index, label in rate_labels(document).items()
        if (run := runs.get(place[index][0]))
    ]
    meanings = [run["meaning"] for run in runs.values()]
    caption = "The slope is E/R + 2T."
    if meanings:
        usual = max(meanings, key=meanings.count)
        caption += f" In {meanings.count(usual)} of {len(meanings)} runs: {usual}"
    return Chart("low-conversion", "Low conversion", caption, "α, %", "T²·dα/dT, K", series)


def _energy_along_run(within: Document) -> Chart:
    series = []
    for label, rejected in (("used", False), ("rejected", True)):
        rows = [
            r
            for r in within["values"]
            if r["energy_kj_per_mol"] and bool(r["rejected"]) == rejected
        ]
        if rows:
            y = np.array([row["energy_kj_per_mol"] for row in rows])
            half = NORMAL_95 * np.array([row["stderr_kj_per_mol"] or 0 for row in rows])
            limits = list(zip(y - half, y + half, strict=True))
            series.append(Series(label, [row["loss_percent"] for row in rows], y, "points", limits))
    losses = [row["loss_percent"] for row in within["values"]]
    pooled = [within["pooled_kj_per_mol"]["value"]] * 2
    series.append(Series("pooled", [min(losses), max(losses)], pooled, "dashed"))
    caption = "E from each jump or pair of cycles, with 95 % intervals."
    return Chart(
        "energy-by-conversion",
        "E against conversion",
        caption,
        "Loss, %",
        _ENERGY,
        series,
        y_range=_about(series),
    )
