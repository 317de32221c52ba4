"""Phrases and tables that several kinds of result share."""

import re
from collections.abc import Iterable, Mapping, Sequence

from tgalife.findings import Finding, verdict_of
from tgalife.reports.estimates import Worded
from tgalife.reports.layout import Strong, Table, Verdict
from tgalife.text import without_folders

SIMULATED = "SIMULATED DATA: the TGA readings come from a simulated instrument"
NOT_PROVIDED = "not provided"
ENERGY = "Activation energy"
SCATTER_ONLY = "Intervals cover scatter only, never a change of mechanism."
OVERALL_COVERS = (
    "Overall intervals cover scatter, instrument and model as far as the runs show them, never a "
    "process too slow to appear in any run."
)
CONDITION = (
    "Under ASTM E1877, these are no product lifetimes until their correlation with real "
    "service has been shown."
)
_VERDICTS = {
    "consistent": "No check found a reason to doubt {}",
    "caution": "Use {} only with the findings in mind",
    "unreliable": "Do not design or rate with {}",
}


def coverage(is_assured: bool) -> str:
    return f"{OVERALL_COVERS if is_assured else SCATTER_ONLY} {CONDITION}"


def stated(value: object, unit: str = "") -> str:
    """Whatever the user gave, or did not."""
    if value is None or value in ("", [], (), {}):
        return NOT_PROVIDED
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(stated(item, unit) for item in value)
    if isinstance(value, Mapping):
        pairs = (f"{key} {stated(item)}" for key, item in value.items() if item is not None)
        return f"({', '.join(pairs)})"
    return f"{value:,.7g} {unit}".strip() if isinstance(value, int | float) else str(value)


def items(rows: Iterable[Sequence[str]]) -> Table:
    return Table(list(rows), widths=(2, 3))


def strong(worded: Worded) -> tuple[str, str]:
    """Two cells, of which the value stands out."""
    return Strong(worded.value), worded.interval


def file_name(source: str) -> str:
    """A stored run's label may hold K/min."""
    return source if re.match(r"run \d+ \(", source) else without_folders(source)


def short_names(sources: Sequence[str]) -> list[str]:
    """The files' names, unless only their folders tell them apart."""
    names = [file_name(source) for source in sources]
    return names if len(set(names)) == len(set(sources)) else list(sources)


def level(percent: float, basis: str) -> str:
    return f"{percent:g} % of the {basis}"


def thermal_index(life_h: float) -> str:
    return f"Thermal index for {stated(life_h, 'h')}"


def evidence(lowest_c: float) -> str:
    return f"The evidence reaches down to {lowest_c:.0f} °C."


def window(from_c: float | None, to_c: float | None) -> str:
    if from_c is not None and to_c is not None:
        return f"The window runs from {from_c:g} to {to_c:g} °C."
    if from_c is not None:
        return f"The window starts at {from_c:g} °C."
    if to_c is not None:
        return f"The window ends at {to_c:g} °C."
    return "No window was set."


def verdict(findings: Sequence[Finding], subject: str = "these numbers") -> Verdict:
    word = verdict_of(findings)
    codes = dict.fromkeys(finding.code for finding in findings if finding.severity != "note")
    why = f" ({', '.join(codes)})" if codes else ""
    return Verdict(word, f"{_VERDICTS[word].format(subject)}{why}.")
