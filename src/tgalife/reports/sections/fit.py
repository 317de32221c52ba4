"""The report of reaction schemes fitted to all runs."""

from collections.abc import Iterator, Sequence

import numpy as np

from tgalife.curve import Curve
from tgalife.reports import wording
from tgalife.reports.charts.runs import TEMPERATURE, spaced
from tgalife.reports.layout import Chart, Document, Section, Series, Table
from tgalife.reports.record import record
from tgalife.rounding import significant, value_and_interval


def sections(document: Document, curves: Sequence[Curve]) -> Iterator[Section]:
    best = document["models"][0]
    rows = wording.life_rows(best)
    rows += [
        (f"Reaction {number}: {name}", *value_and_interval(reaction[key]))
        for number, reaction in enumerate(best["reactions"], 1)
        for key, name in wording.PARAMETERS.items()
        if reaction[key]
    ]
    note = (
        f"The best scheme is {best['name']}. The life ends at a loss of {wording.level(document)}. "
        f"Intervals hold only if the model is right. {wording.CONDITION}"
    )
    yield Section("Answer", [wording.answers(rows), note])
    step = f"Test it with a hold below {document['lowest_evidence_c']:.0f} °C, where the evidence ends."
    yield from wording.verdict_and_next(document["findings"], step)
    yield Section("Figures", _charts(document), new_page=True)
    yield _ranking(document["models"])
    yield wording.findings_section(document["findings"])
    yield from record(
        document, curves, "It fits rate equations to all runs at once, and follows no standard."
    )


def _ranking(models: list[Document]) -> Section:
    rows = [
        (
            model["name"],
            str(model["parameter_count"]),
            f"{model['delta_score']:.1f}",
            *(significant(model[key], 2) for key in ("rms_percent", "left_out_rms_percent")),
        )
        for model in models
    ]
    tables = [
        Table(rows, ("Model", "Values", "Behind by", "Misfit, %", "Left out, %"), (2, 1, 1, 1, 1))
    ]
    if lives := [
        (model["name"], f"{row['temperature_c']:g} °C", *wording.life(row["life_h"]))
        for model in models[1:]
        for row in model["lifetimes"]
    ]:
        tables.append(Table(lives, ("Close rival", "At", "Life", wording.INTERVAL), (2, 1, 1, 2)))
    return Section("Models", tables)


def _charts(document: Document) -> list[Chart]:
    # A hold stays at one temperature, so with any hold time is the axis.
    by_time = any(
        np.ptp(np.percentile(run["temperature_c"], [25, 75])) < 2 for run in document["runs"]
    )
    measured, fitted, residuals = [], [], []
    for run in document["runs"]:
        x = np.array(run["time_s"]) / 3600 if by_time else np.array(run["temperature_c"])
        seen, model = (np.array(run[f"{key}_loss_percent"]) for key in ("measured", "fitted"))
        label, source, some = wording.file_name(run["source"]), run["source"], spaced(x.size, 40)
        measured.append(Series(label, x[some], seen[some], "points", source=source))
        fitted.append(Series("model", x, model, "solid", source=source))
        residuals.append(Series(label, x, seen - model, source=source))
    axis = "Time, h" if by_time else TEMPERATURE
    about_fit = f"Some of the readings, and the best scheme: {document['models'][0]['name']}."
    about_residuals = "A shape that the runs share is something that the model misses."
    return [
        Chart("model-fit", "Model fit", about_fit, axis, "Loss, %", fitted + measured),
        Chart("residuals", "Residuals", about_residuals, axis, "Measured less model, %", residuals),
    ]
