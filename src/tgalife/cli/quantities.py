"""Temperatures and durations as people type them, and the options that take them."""

import math
import re
import unicodedata
from typing import Annotated, Any

import typer

from tgalife.errors import InputError
from tgalife.rounding import HOURS_PER_YEAR

_HOURS_PER = {
    name: hours
    for hours, names in (
        (1 / 3600, "s sec second seconds"),
        (1 / 60, "min minute minutes"),
        (1.0, "h hr hrs hour hours"),
        (24.0, "d day days"),
        (168.0, "w week weeks"),
        (HOURS_PER_YEAR, "y yr yrs year years"),
    )
    for name in names.split()
}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*°?\s*([a-z]*)")


def _split(text: str) -> tuple[float, str | None]:
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())
    if match and math.isfinite(float(match[1])):
        return float(match[1]), match[2]
    return math.nan, None


def parse_temperature_c(text: str) -> float:
    """A bare number is °C; `783K` is kelvin."""
    from tgalife.curve import ZERO_CELSIUS_K

    number, unit = _split(text)
    if unit not in ("", "c", "k"):
        raise InputError(f"{text!r} is not a temperature; write 300 for °C, or 573.15K.")
    # Rounded, so that 573.15K is 300 °C and not 299.99999999999994.
    temperature_c = round(number - ZERO_CELSIUS_K, 9) if unit == "k" else number
    if temperature_c <= -ZERO_CELSIUS_K:
        raise InputError(f"{text!r} is not above absolute zero; give a higher temperature.")
    return temperature_c


def parse_duration_h(text: str) -> float:
    number, unit = _split(text)
    if unit not in _HOURS_PER:
        raise InputError(
            f"{text!r} is not a duration; write a number and its unit (s, min, h, d, w or y), "
            "such as 20000h or 20y."
        )
    hours = number * _HOURS_PER[unit]
    if not 0 < hours < math.inf:
        raise InputError(f"{text!r} cannot be a duration; give one above zero, such as 20000h.")
    return hours


def quantity_option(flag: str, kind: str, help_text: str) -> Any:
    """An option of kind TEMPERATURE (read as °C) or DURATION (read as hours)."""
    parse = {"TEMPERATURE": parse_temperature_c, "DURATION": parse_duration_h}[kind]

    def parser(text: str | float) -> float:
        try:
            return parse(text) if isinstance(text, str) else text  # a default is already a number
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(flag, parser=parser, metavar=kind, help=help_text, show_default=False)


ServiceTemperatures = Annotated[
    list[float] | None,
    quantity_option(
        "--service-temperature", "TEMPERATURE", "Give the life here: 300 (°C) or 573K. Repeatable."
    ),
]
Life = Annotated[
    float | None,
    quantity_option(
        "--life",
        "DURATION",
        "The life that the thermal index is for, such as 20y; 60000h if not given.",
    ),
]
ReferenceTemperature = Annotated[
    float | None,
    quantity_option(
        "--reference-temperature", "TEMPERATURE", "For a relative index: where a life is known."
    ),
]
ReferenceLife = Annotated[
    float | None,
    quantity_option("--reference-life", "DURATION", "For a relative index: that known life."),
]
