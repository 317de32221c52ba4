"""The template of a request to TRIOS: its keys, with {placeholders} for what each run decides."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, JsonValue, model_validator

from tgalife.config.loading import Section, parse_toml, read_text, suggestion, validate
from tgalife.config.methods import Gas

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_OF_RUN = {"name", "pan", "pan_type", "folder", "campaign", "material", "label", "cool_to_c"}
# What each part must use, and what else it may.
_PLACEHOLDERS = {
    "experiment": ({"name", "pan", "segments"}, _OF_RUN),
    "ramp": ({"rate_k_per_min", "to_c"}, set()),
    "hold": ({"duration_min"}, {"at_c"}),
    "gas": ({"gas"}, {"flow_ml_per_min"}),
    "modulate": ({"amplitude_k", "period_s"}, set()),
    "magnet": (set(), set[str]()),
}

# One segment, or several in a list.
_Items = Annotated[
    list[dict[str, JsonValue]], BeforeValidator(lambda v: [v] if isinstance(v, Mapping) else v)
]


class Segments(Section):
    ramp: _Items
    hold: _Items
    gas: _Items = []  # noqa: RUF012 - pydantic copies defaults
    modulate: _Items = []  # noqa: RUF012
    magnet: _Items = []  # noqa: RUF012


class Template(Section):
    experiment: dict[str, JsonValue]
    segments: Segments
    gases: dict[Gas, JsonValue] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _placeholders_fit(self) -> Self:
        parts = {"experiment": self.experiment, **self.segments.model_dump()}
        problems = [line for key, part in parts.items() if part for line in _problems(key, part)]
        if not (self.experiment and self.segments.ramp and self.segments.hold):
            problems.append("experiment, segments.ramp and segments.hold may not be empty")
        if problems:
            raise ValueError("; also, ".join(problems))
        return self


def _problems(key: str, part: JsonValue) -> Iterator[str]:
    needed, allowed = _PLACEHOLDERS[key]
    used, where = placeholders(part), key if key == "experiment" else f"segments.{key}"
    for name in sorted(used - needed - allowed):
        remedy = suggestion(name, needed | allowed) if needed else "remove it"
        yield f"{where} has the unknown placeholder {{{name}}}; {remedy}"
    for name in sorted(needed - used):
        yield f'{where} must use "{{{name}}}"; put it where TRIOS expects that'
    if "force" in {name.lower() for name in _keys(part)}:
        yield f"{where} has the key force, which is never sent; remove it"


def _keys(value: JsonValue) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
    for inner in _inside(value):
        yield from _keys(inner)


def _inside(value: JsonValue) -> list[JsonValue]:
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []


def texts(value: JsonValue) -> Iterator[str]:
    """Every text in it, however deep."""
    if isinstance(value, str):
        yield value
    for inner in _inside(value):
        yield from texts(inner)


def placeholders(value: JsonValue) -> set[str]:
    return {name for text in texts(value) for name in _PLACEHOLDER.findall(text)}


def fill(value: JsonValue, given: Mapping[str, JsonValue]) -> JsonValue:
    """A placeholder that stands alone keeps its type. What is filled in is not looked at again."""
    if isinstance(value, dict):
        return {key: fill(inner, given) for key, inner in value.items()}
    if isinstance(value, list):
        return [fill(inner, given) for inner in value]
    if not isinstance(value, str):
        return value
    if alone := _PLACEHOLDER.fullmatch(value):
        return given[alone[1]]
    return _PLACEHOLDER.sub(lambda found: str(given[found[1]]), value)


def load_template(path: Path) -> Template:
    return validate(Template, parse_toml(read_text(path), path), path)
