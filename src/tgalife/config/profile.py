"""A line-tga profile: the commands of one instrument and the patterns of its replies."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from tgalife.config.loading import Section, parse_toml, read_text, validate
from tgalife.config.shipped import example

# For each quantity of a reading: the groups that may hold it, with factor and offset to our unit.
READING_GROUPS = {
    "time_s": {"time_s": (1.0, 0.0), "time_ms": (1e-3, 0.0), "time_min": (60.0, 0.0)},
    "temperature_c": {"temperature_c": (1.0, 0.0), "temperature_k": (1.0, -273.15)},
    "mass_mg": {"mass_mg": (1.0, 0.0), "mass_ug": (1e-3, 0.0), "mass_g": (1e3, 0.0)},
    "furnace_c": {"furnace_c": (1.0, 0.0), "furnace_k": (1.0, -273.15)},
    "setpoint_c": {"setpoint_c": (1.0, 0.0), "setpoint_k": (1.0, -273.15)},
    "flow_ml_per_min": {"flow_ml_per_min": (1.0, 0.0)},
}


class Command(Section):
    send: Annotated[str, Field(min_length=1)]
    reply: re.Pattern[str] | None = None  # None: the instrument stays silent


class Query(Command):
    reply: re.Pattern[str]


def _takes(groups: tuple[str, ...] = (), **examples: object) -> AfterValidator:
    """Try a command's template now, rather than at 3 a.m."""

    def check(command: Any) -> Any:
        try:
            command.send.format(**examples).encode("ascii")
        except (KeyError, IndexError, ValueError, AttributeError, TypeError):
            allowed = ", ".join(f"{{{name}}}" for name in examples) or "no placeholders"
            raise ValueError(f"cannot fill in {command.send!r}; use ASCII and {allowed}") from None
        for group in groups:
            if group not in command.reply.groupindex:
                raise ValueError(f"needs a group (?P<{group}>...) in its reply")
        return command

    return AfterValidator(check)


class Fetch(Query):
    separator: Annotated[str, Field(min_length=1)] = ";"
    reading: re.Pattern[str]

    @model_validator(mode="after")
    def _essential_groups(self) -> Self:
        needed = [READING_GROUPS[name] for name in ("time_s", "temperature_c", "mass_mg")]
        for names in (["sequence"], *needed):
            if not any(name in self.reading.groupindex for name in names):
                raise ValueError(f"needs a group named {' or '.join(names)} in its reading")
        return self


class StatusQuery(Query):
    heater_off: tuple[str, ...] = ("OFF",)
    busy: tuple[str, ...] = ("BUSY",)


class Profile(Section):
    terminator: Annotated[str, Field(min_length=1)] = "\n"
    error: re.Pattern[str] | None = None
    gases: dict[str, str] = {}  # noqa: RUF012 - pydantic copies defaults
    identify: Annotated[Query, _takes()]
    status: Annotated[StatusQuery, _takes(("heater",))]
    fetch: Annotated[Fetch, _takes(("readings",), sequence=1, next_sequence=2)]
    stop: Annotated[Command, _takes()]
    tare: Annotated[Command, _takes()]
    gas: Annotated[Command, _takes(gas="N2", flow_ml_per_min=1.0)]
    ramp: Annotated[Command, _takes(to_c=1.0, to_k=1.0, rate_k_per_min=1.0, rate_k_per_s=1.0)]
    hold: Annotated[Command, _takes(at_c=1.0, at_k=1.0)]
    load_pan: Annotated[Command, _takes(pan=1)] | None = None
    modulate: Annotated[Command, _takes(amplitude_k=1.0, period_s=1.0)] | None = None
    interval: Annotated[Command, _takes(interval_s=1.0)] | None = None
    watchdog: Annotated[Command, _takes(timeout_s=1.0)] | None = None


def load_profile(path: Path | None) -> Profile:
    path = path or example("line-tga-profile.toml")
    return validate(Profile, parse_toml(read_text(path), path), path)
