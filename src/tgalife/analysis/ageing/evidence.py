"""What each kind of table says about life at each of its temperatures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tgalife.analysis.results.ageing import AgedPoint, Failures, OxygenOrder, Superposition
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.formats.ageing_tables import AgeingTable
from tgalife.kinetics.ageing.arrhenius import Series
from tgalife.kinetics.ageing.failures import fit_failures, median_lives
from tgalife.kinetics.ageing.oxygen import AIR_PERCENT, induction_in_air, mean_logs
from tgalife.kinetics.estimates import Estimate, Line, exp_or_none, student_t

MAX_TEMPERATURES = 40


@dataclass(frozen=True)
class Evidence:
    table: AgeingTable
    series: Series
    life_is: str | None  # None: the table gives shift factors only
    findings: list[Finding] = field(default_factory=list)
    points: list[AgedPoint] | None = None  # if there is more to show than the series
    line: Line | None = None  # if the kind has a straight fit of its own
    superposition: Superposition | None = None
    failures: Failures | None = None
    oxygen: OxygenOrder | None = None


def celsius(temperature_k: float) -> float:
    return round(float(temperature_k) - ZERO_CELSIUS_K, 6)


def from_log(logarithm: float, variance: float, dof: int) -> Estimate:
    stderr = math.sqrt(max(variance, 0))
    half, value = student_t(max(dof, 1)) * stderr, exp_or_none(logarithm)
    low, high = exp_or_none(logarithm - half), exp_or_none(logarithm + half)
    return Estimate(value, value and value * stderr, low, high)


def shift_factors(series: Series) -> list[Estimate]:
    """How much faster ageing runs at each temperature than at the lowest."""
    logs, cov = series.log_h, series.covariance
    return [
        from_log(logs[0] - logs[i], cov[0, 0] + cov[i, i] - 2 * cov[0, i], series.dof)
        for i in range(logs.size)
    ]


def pooled(tables: Sequence[AgeingTable]) -> AgeingTable:
    """Tables of one kind, as one."""
    source = ", ".join(table.source for table in tables)
    if len({((table.value_name or "").casefold(), table.value_unit) for table in tables}) > 1:
        raise InputError(
            f"{source}: the measured columns have different headings or units; analyse the files apart, "
            "or head them alike if property and unit are the same."
        )
    table = replace(
        tables[0],
        source=source,
        temperatures_k=np.concatenate([table.temperatures_k for table in tables]),
        times_h=np.concatenate([table.times_h for table in tables]),
        values=np.concatenate([table.values for table in tables]),
    )
    count = np.unique(table.temperatures_k[table.times_h != 0]).size
    if not 2 <= count <= MAX_TEMPERATURES:
        raise InputError(
            f"{source}: has ageing at {count} temperature(s); give 2 to {MAX_TEMPERATURES} "
            "oven temperatures, each as its set point."
        )
    return table


def from_failures(table: AgeingTable) -> Evidence:
    failed = table.values == 1
    data = table.temperatures_k, table.times_h, failed
    if np.unique(table.temperatures_k[failed]).size < 2 or failed.sum() < 3:
        raise InputError(
            f"{table.source}: needs three failures or more, at two temperatures or more; "
            "keep the ovens running, and check that 1 means failed."
        )
    series, (line, sigma) = median_lives(*data), fit_failures(*data)
    findings = [
        Finding(
            "no_failures",
            f"no unit failed at {celsius(kelvin):g} °C. Those units count in the straight line of "
            "this table alone, but cannot show whether it bends there.",
            "note",
        )
        for kelvin in np.setdiff1d(table.temperatures_k, series.temperatures_k)
    ]
    points = [
        AgedPoint(celsius(kelvin), float(time_h), bool(flag), table.kind)
        for kelvin, time_h, flag in zip(*data, strict=True)
    ]
    counts = Failures(failed=int(failed.sum()), running=int((~failed).sum()), log_sd=sigma)
    life_is = "median time to failure"
    return Evidence(table, series, life_is, findings, points, line, failures=counts)


def from_induction(table: AgeingTable) -> Evidence:
    if np.isnan(table.values).all():
        series = mean_logs(table.temperatures_k, table.times_h)
        message = "no oxygen concentration is given, so the times hold for the test's gas only."
        life_is = "induction time in the test's gas"
        return Evidence(table, series, life_is, [Finding("oxygen_unknown", message, "note")])
    if np.isnan(table.values).any():
        raise InputError(f"{table.source}: only some files give the oxygen; add it to the others.")
    series, order = induction_in_air(table.temperatures_k, table.times_h, table.values)
    findings, first_order = [], None
    if order and order.low is not None and order.high is not None:
        first_order = order.low <= 1 <= order.high
        if not first_order:
            message = (
                f"the order in oxygen is {order.value:.2f} ({order.low:.2f} to {order.high:.2f}), "
                "not 1. Times in air use the fitted order; confirm one by a test in air."
            )
            findings.append(Finding("not_first_order", message))
    elif not np.allclose(table.values, AIR_PERCENT, rtol=0.05):
        message = (
            "times were converted to air as if first order in oxygen, which these data cannot "
            "test. Measure a second concentration at one of the temperatures."
        )
        findings.append(Finding("order_assumed", message))
    oxygen = OxygenOrder(order, first_order)
    return Evidence(table, series, "induction time in air", findings, oxygen=oxygen)


def from_consumption(table: AgeingTable) -> Evidence:
    return Evidence(table, mean_logs(table.temperatures_k, 1 / table.values), None)
