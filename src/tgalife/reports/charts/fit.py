"""The best scheme against the readings."""

import numpy as np

from tgalife.analysis.results.fit import FitResult, FittedRun
from tgalife.reports.charts.runs import TEMPERATURE, spaced
from tgalife.reports.layout import Chart, Series
from tgalife.reports.wording import file_name

_MARKED_READINGS = 40


def fit_charts(fit: FitResult) -> list[Chart]:
    # A hold stays at one temperature, so with any hold time is the axis.
    by_time = any(map(_is_hold, fit.runs))
    measured, fitted, residuals = [], [], []
    for run in fit.runs:
        x = np.array(run.time_s) / 3600 if by_time else np.array(run.temperature_c)
        seen, model = np.array(run.measured_loss_percent), np.array(run.fitted_loss_percent)
        label, some = file_name(run.source), spaced(x.size, _MARKED_READINGS)
        measured.append(Series(label, x[some], seen[some], "points", source=run.source))
        fitted.append(Series("model", x, model, "solid", source=run.source))
        residuals.append(Series(label, x, seen - model, source=run.source))
    axis = "Time, h" if by_time else TEMPERATURE
    about_fit = f"Some of the readings, and the best scheme: {fit.models[0].name}."
    about_residuals = "A shape that the runs share is something that the model misses."
    return [
        Chart("model-fit", "Model fit", about_fit, axis, "Loss, %", fitted + measured),
        Chart("residuals", "Residuals", about_residuals, axis, "Measured less model, %", residuals),
    ]


def _is_hold(run: FittedRun) -> bool:
    return bool(np.ptp(np.percentile(run.temperature_c, [25, 75])) < 2)
