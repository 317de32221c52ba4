"""A stored campaign's decisions on the command line: as the options that would make them."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.output import err
from tgalife.errors import InputError
from tgalife.text import printable

if TYPE_CHECKING:
    from tgalife.service.decisions import Decisions, LeftOut

Without = Annotated[
    list[str] | None,
    typer.Option(metavar="RUN", help="Leave out a run, by id, label or file. Repeatable."),
]
FileSettings = Annotated[
    bool,
    typer.Option(
        "--file-settings", help="Start from the campaign file's settings, with every run."
    ),
]

_OPTION_OF = {
    "from_c": "from",
    "to_c": "to",
    "basis": "basis",
    "level_percent": "level",
    "service_temperatures_c": "service-temperature",
    "life_h": "life",
    "reference_temperature_c": "reference-temperature",
    "reference_life_h": "reference-life",
    "lower_energy_kj_per_mol": "lower-energy",
    "melting_point_c": "melting-point",
    "glass_transition_c": "glass-transition",
    "next_runs_h": "next-runs",
    "corrections": "corrections",
    "service_atmosphere": "service-atmosphere",
}
_KEYS_OF = {
    "window": ["from_c", "to_c"],
    "reference": ["reference_temperature_c", "reference_life_h"],
    **{option: [key] for key, option in _OPTION_OF.items()},
}


def keys_to_clear(names: Iterable[str]) -> list[str]:
    from tgalife.config.loading import suggestion

    keys = []
    for name in names:
        option = name.removeprefix("--")
        if option not in _KEYS_OF:
            raise InputError(f"--clear: {name!r} is no setting; {suggestion(option, _KEYS_OF)}")
        keys += _KEYS_OF[option]
    return keys


def say_what_is_taken(
    campaign: str, decisions: "Decisions", keys: Sequence[str], left_out: Sequence["LeftOut"]
) -> None:
    """Of the settings, only those in `keys`. On stderr, which leaves `--json` clean."""
    lines = []
    for key, option in _OPTION_OF.items():
        if key in keys and (words := _as_typed(option, key, getattr(decisions.settings, key))):
            lines.append(_with_reason(words, decisions.reasons.get(key)))
    for run in left_out:
        lines.append(_with_reason(f"--without {run.run_id} ({run.label})", run.reason))
    if lines:
        err.print(f"As campaign {printable(campaign)} has it:", soft_wrap=True)
        for line in lines:
            err.print(f"  {printable(line)}", soft_wrap=True)


def _as_typed(option: str, key: str, value: str | float | tuple[float, ...] | None) -> str:
    if value is None or value is True or value == "air":  # the last two go without saying
        return ""
    if value is False:
        return f"--no-{option}"
    if isinstance(value, str):
        return f"--{option} {value}"
    unit = "h" if key.endswith("_h") else ""
    numbers = value if isinstance(value, tuple) else (value,)
    return " ".join(f"--{option} {number:g}{unit}" for number in numbers)


def _with_reason(words: str, reason: str | None) -> str:
    return f"{words}: {reason}" if reason else words
