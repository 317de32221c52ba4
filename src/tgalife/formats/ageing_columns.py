"""Which column of an ageing table is which, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tgalife.errors import InputError
from tgalife.formats.headings import Heading, choose_heading, parse_heading
from tgalife.formats.units import Unit, find_unit

KINDS = ("failures", "property", "induction", "consumption")

_NAMES = {  # the first that fits a heading wins
    "rate": r"\brate\b|consum|uptake|\bocr\b",
    "induction": r"\boit\b|induction",
    "temperature": r"\btemp(?!s\b)|温度",
    "time": r"time|\btemps\b|zeit|dauer|duration|^(life|age|exposure|ttf)$|时间",
    "censored": r"censor|surviv|running|suspen",
    "failed": r"^(has |is )?(fail(ed|ure)?|status|state|event|dead|broken)\b(?! (str|load|mode))",
    "oxygen": r"oxygen|\bp? ?o ?2\b|^conc",
    "count": r"^(n|count|quantity|qty|freq(uency)?|units|number of \w+)$",
    "material": r"^(material|compound|formulation|grade)\b",
    "label": r"^$|\b(id|no|nr|number|index|specimen|sample|unit|replicate|rep|batch|lot|oven|row"
    r"|notes?|comments?|remarks?|date|unnamed|sd|std|stdev|error|operator)\b",
}
_LONG_TIMES = (
    (Unit("time", "weeks", 604_800), "w|wks?|weeks?"),
    (Unit("time", "months", 2_629_800), "mo|months?"),
    (Unit("time", "years", 31_557_600), "y|yrs?|years?"),
)
_PERCENT_PER = {
    **dict.fromkeys(("%", "vol%", "mol%", "percent", "pct"), 1.0),
    **dict.fromkeys(("fraction", "atm"), 100.0),
    "ppm": 1e-4,
    "kpa": 1 / 1.01325,
    "bar": 100 / 1.01325,
    "mbar": 0.1 / 1.01325,
    "mpa": 1000 / 1.01325,
}


@dataclass(frozen=True)
class AgeingOptions:
    kind: str | None = None
    temperature_column: str | None = None
    time_column: str | None = None
    value_column: str | None = None
    failed_column: str | None = None
    oxygen_column: str | None = None
    temperature_unit: str | None = None
    time_unit: str | None = None
    oxygen_unit: str | None = None
    sheet: str | None = None


def unit_of(spelling: str, quantity: str) -> Unit | None:
    longer = (unit for unit, names in _LONG_TIMES if re.fullmatch(names, spelling.lower()))
    unit = find_unit(spelling) or next(longer, None)
    return unit if unit and unit.quantity == quantity else None


def oxygen_percent_per(spelling: str) -> float | None:
    return _PERCENT_PER.get(re.sub(r"[\s.-]", "", spelling.lower()))


def _words(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_.\s]+", " ", text).strip().lower()


def _with_unit(heading: Heading) -> Heading:
    """Also finds the unit in TempC, time_weeks, Hours or o2_kpa."""
    if heading.unit:
        return heading
    name, _, last = _words(heading.name).replace("/", " ").rpartition(" ")
    if unit_of(last, "time") or unit_of(last, "temperature") or oxygen_percent_per(last):
        return replace(heading, name=name, unit=last)
    return heading


def role_of(label: str) -> str:
    heading = _with_unit(parse_heading(0, label))
    name = _words(heading.name)
    role = next((role for role, names in _NAMES.items() if re.search(names, name)), "value")
    if role in ("value", "label", "failed") and (len(name) > 1 or name in ("", "t")):
        return next((q for q in ("time", "temperature") if unit_of(heading.unit or "", q)), role)
    return role


def assign(
    headings: Sequence[Heading], options: AgeingOptions, source: str
) -> tuple[str, dict[str, Heading]]:
    """The kind of table, and the heading for each role that it uses."""
    if options.kind not in (None, *KINDS):
        raise InputError(f"--kind: {options.kind!r} is unknown; give one of {', '.join(KINDS)}.")
    listed = ", ".join(map(str, headings[:12]))
    found: dict[str, list[Heading]] = {}
    for role in ("temperature", "time", "value", "failed", "oxygen"):
        if (wanted := getattr(options, f"{role}_column")) is not None:
            if not (heading := choose_heading(headings, wanted)):
                raise InputError(f"{source}: --{role}-column {wanted!r} is not one of {listed}.")
            inverse = role == "failed" and role_of(heading.label) == "censored"
            found["censored" if inverse else role] = [heading]
    given, taken = set(found), [chosen[0] for chosen in found.values()]
    for heading in headings:
        if heading not in taken and (role := role_of(heading.label)) not in given:
            found.setdefault(role, []).append(heading)
    kind = options.kind or _kind(set(found), given)
    if kind == "induction" and "time" not in given and "induction" in found:
        found["time"] = found["induction"]
    elif "value" not in given:
        measured = "rate" if kind == "consumption" else "induction"
        found["value"] = found.get(measured) or found.get("value", [])
    needed, optional = {
        "failures": (["time"], ["failed", "censored", "count"]),
        "property": (["time", "value"], []),
        "induction": (["time"], ["oxygen"]),
        "consumption": (["value"], []),
    }[kind]
    roles = ["temperature", *needed, *(role for role in optional if role in found)]
    for role in roles:
        if len(candidates := found.get(role, [])) != 1:
            problem = "more than one column could be" if candidates else "no column is"
            remedy = f"name it with --{role.replace('censored', 'failed')}-column"
            raise InputError(
                f'{source}: {problem} the "{role}" among {listed}; '
                f"{'delete the spare one' if role == 'count' else remedy}."
            )
    roles += ["material"] * ("material" in found)
    return kind, {role: _with_unit(found[role][0]) for role in roles}


def _kind(roles: set[str], given: set[str]) -> str:
    if roles & {"failed", "censored"} and "value" not in given:
        return "failures"
    if "rate" in roles and not ("time" in roles and "value" in roles):
        return "consumption"
    if "induction" in roles:  # against ageing time, an induction time is a property like any other
        return "property" if "time" in roles - given else "induction"
    if "value" in roles:
        return "property"
    return "induction" if "oxygen" in roles else "failures"
