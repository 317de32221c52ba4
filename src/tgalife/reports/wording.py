"""Phrases and tables that several kinds of report share."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from tgalife.reports.layout import Callout, Document, Section, Table
from tgalife.rounding import duration, life_digits, significant, value_and_interval

SIMULATED = "SIMULATED DATA: the TGA readings come from a simulated instrument"
NOT_PROVIDED = "not provided"
INTERVAL = "95 % interval"
CONDITION = (
    "Under ASTM E1877, these are no product lifetimes until their correlation with real "
    "service has been shown."
)
PARAMETERS = {
    "activation_energy_kj_per_mol": "E, kJ/mol",
    "log10_prefactor_per_s": "log10 A, /s",
    "loss_percent": "Loss, %",
    "order": "Order",
    "autocatalysis": "Autocatalysis K",
    "avrami_exponent": "Avrami exponent",
}
PROFILE_METHODS = {
    "ofw": "OFW",
    "kas": "KAS",
    "friedman": "Friedman",
    "advanced_vyazovkin": "Adv. Vyazovkin",
}
_VERDICTS = {
    "consistent": "No check found a reason to doubt these numbers.",
    "caution": "Use these numbers only with the findings in mind.",
    "unreliable": "Do not design or rate with these numbers.",
}
_FIRST_FINDINGS = 3  # more would push the answer's table off the first page


def stated(value: Any, unit: str = "") -> str:
    if value is None or value in ("", [], {}):
        return NOT_PROVIDED
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(stated(item, unit) for item in value)
    if isinstance(value, dict):
        pairs = (f"{key} {stated(item)}" for key, item in value.items() if item is not None)
        return f"({', '.join(pairs)})"
    return f"{value:,.6g} {unit}".strip() if isinstance(value, int | float) else str(value)


def items(rows: Iterable[Sequence[str]]) -> Table:
    return Table(list(rows), widths=(2, 3))


def answers(rows: Iterable[Sequence[str]]) -> Table:
    return Table(list(rows), ("Quantity", "Value", INTERVAL), (5, 3, 4), strong=True)


def quantity(estimate: Document, unit: str) -> tuple[str, str]:
    if estimate["value"] is None:
        return "none", "-"
    if estimate["low"] == estimate["high"]:
        return f"{estimate['value']:.1f} {unit}", "unbounded" if estimate[
            "stderr"
        ] else "no deviation given"
    value, interval = value_and_interval(estimate)
    if not unit:
        return value, interval
    return f"{value} {unit}", f"{interval} {unit}" if interval[-1].isdigit() else interval


def life(life_h: Document | None) -> tuple[str, str]:
    if not life_h:
        return "never reached", ""
    value, low, high = (duration(life_h[k], life_digits(life_h)) for k in ("value", "low", "high"))
    return value, f"{low} to {high}"


def life_rows(owner: Document) -> list[tuple[str, str, str]]:
    return [
        (f"Life at {row['temperature_c']:g} °C", *life(row["life_h"])) for row in owner["lifetimes"]
    ]


def oven_row(row: Document) -> tuple[str, ...]:
    """The temperature, then its shift factor and life, each with an interval."""
    factor = row["shift_factor"]
    value, low, high = (
        "unbounded" if factor[key] is None else significant(factor[key], 3)
        for key in ("value", "low", "high")
    )
    interval = f"{low} to {high}" if factor["stderr"] else "reference"
    lives = life(row["life_h"]) if row["life_h"] else ("-", "-")
    return f"{row['temperature_c']:g} °C", value, interval, *lives


def hold_outcome(hold: Document) -> dict[str, str]:
    """What was predicted against what was measured, by column."""
    value, interval = life(hold["predicted_h"])
    support = (
        "to here, no lower"
        if hold["agrees"]
        else "contradicts"
        if hold["disagrees"]
        else "inconclusive"
    )
    return {
        "Loss": f"{hold['level_percent']:g} % at {hold['temperature_c']:.0f} °C",
        "Predicted": f"{value} ({interval})",
        "Measured": duration(hold["measured_h"], 3) if hold["measured_h"] else "not reached",
        "Support": support,
    }


def next_runs(advice: Document) -> tuple[str, list[str]]:
    """A title, and the lines below it."""
    lines = []
    for ramp in advice["ramps"]:
        stop = ramp["stop_at_loss_percent"]
        lines.append(
            f"{ramp['count']} × {ramp['rate_k_per_min']:g} K/min from {ramp['from_c']} to {ramp['to_c']} °C"
            + (f" or {stop:g} % loss" if stop else "")
            + f", {duration(ramp['duration_h'], 2)} each."
        )
    now, then = (significant(advice[f"life_factor_{when}"], 3) for when in ("now", "expected"))
    outlook = (
        f"these should make it {then}, if no sample waits at its start"
        if lines
        else "no ramp fits the time and range"
    )
    lines.append(
        f"The life at {advice['service_temperature_c']:g} °C is known to a factor of {now}; {outlook}."
    )
    if hold := advice["hold"]:
        lines.append(
            f"Afterwards, test it with a hold at {hold['temperature_c']} °C for {hold['duration_h']:g} h."
        )
    return f"The best use of {advice['budget_h']:.3g} h more", lines


def file_name(source: str) -> str:
    """Without its folders, whichever system wrote them. A stored run's label may hold K/min."""
    return source if re.match(r"run \d+ \(", source) else re.split(r"[/\\]", source)[-1]


def level(document: Document) -> str:
    return f"{document['level_percent']:g} % of the {document['basis']}"


def verdict_and_next(findings: Sequence[Document], last_step: str) -> list[Section]:
    """A finding says what was seen and what to do, so the gravest are the next steps."""
    grave = [f for worst in ("unreliable", "caution") for f in findings if f["severity"] == worst]
    verdict = grave[0]["severity"] if grave else "consistent"
    steps = [_sentence(finding["message"]) for finding in grave[:_FIRST_FINDINGS]]
    if more := len(findings) - len(steps):
        steps.append(f"Read {'the rest' if steps else 'the notes'} under Findings ({more}).")
    rows = [(f"{number}.", step) for number, step in enumerate([*steps, last_step], 1)]
    return [
        Section("Verdict", [Callout(f"{verdict.capitalize()}. {_VERDICTS[verdict]}")]),
        Section("What to do next", [Table(rows, widths=(1, 19))]),
    ]


def findings_section(findings: Sequence[Document]) -> Section:
    rows = [(f["code"], f["severity"], _sentence(f["message"])) for f in findings]
    table = Table(rows, ("Finding", "Weight", "What was seen, and what to do"), (4, 2, 10))
    return Section("Findings", [table if rows else "None."])


def _sentence(message: str) -> str:
    # A message may begin with a file's name or a Greek letter, which must keep its case.
    first = message.split(" ")[0]
    return message[0].upper() + message[1:] if first.isascii() and first.isalpha() else message
