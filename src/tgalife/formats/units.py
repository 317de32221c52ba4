"""Units as files spell them."""

import re
from dataclasses import dataclass
from typing import Literal

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.formats.dialect import normalise

Quantity = Literal["time", "temperature", "mass"]


@dataclass(frozen=True)
class Unit:
    """A value times `scale`, plus `offset`, is in s, K or mg; in % if the unit is relative."""

    quantity: Quantity
    symbol: str
    scale: float
    offset: float = 0.0
    relative: bool = False

    def convert(self, values: Floats) -> Floats:
        scaled = values if self.scale == 1 else values * self.scale
        return scaled + self.offset if self.offset else scaled


# Degree and micro signs come through code pages as almost anything, so any odd sign will do.
_ODD = r"[^\x00-\x7f]{1,3}|\?"
_DEGREE = rf"(?:{_ODD}|a\W|o|deg\.?|degrees?|grad)?"
_SPELLINGS = (
    (Unit("time", "s", 1), "s|secs?|seconds?|sek|秒|сек"),
    (Unit("time", "ms", 1e-3), "ms|msec"),
    (Unit("time", "min", 60), "mins?|minutes?|minuten|分|分钟|мин"),
    (Unit("time", "h", 3600), "h|hrs?|hours?|std"),
    (Unit("time", "d", 86_400), "d|days?"),
    (Unit("temperature", "°C", 1, ZERO_CELSIUS_K), f"{_DEGREE}(?:c|cel|celsius)|°с"),
    (Unit("temperature", "K", 1), f"{_DEGREE}(?:k|kelvin)"),
    (Unit("temperature", "°F", 5 / 9, ZERO_CELSIUS_K - 160 / 9), f"{_DEGREE}(?:f|fahrenheit)"),
    (Unit("mass", "mg", 1), "mg|milligrams?|мг"),
    (Unit("mass", "µg", 1e-3), f"(?:u|mc|{_ODD})g|micrograms?"),
    (Unit("mass", "g", 1e3), "g|grams?"),
    (Unit("mass", "kg", 1e6), "kg"),
    (Unit("mass", "%", 1, relative=True), r"(?:wt\.?-?|mass)?%|p[eo]rc(?:ent\w*)?|pct|prozent"),
    (Unit("mass", "fraction", 100, relative=True), "fraction|mg/mg|g/g"),
)
# Readers and options give these; no file spells them.
CLOCK = Unit("time", "clock time", 1e-3)
CONVERSION = Unit("mass", "conversion", 100, relative=True)
CONVERSION_PERCENT = Unit("mass", "% of conversion", 1, relative=True)
_BY_SYMBOL = {unit.symbol: unit for unit in (CLOCK, CONVERSION, CONVERSION_PERCENT)}


def find_unit(spelling: str) -> Unit | None:
    if spelling in _BY_SYMBOL:
        return _BY_SYMBOL[spelling]
    key = normalise(spelling).lower().replace(" ", "").removesuffix(".")
    return next((unit for unit, pattern in _SPELLINGS if re.fullmatch(pattern, key)), None)


def is_unit(spelling: str) -> bool:
    return spelling not in _BY_SYMBOL and find_unit(spelling) is not None


def symbols(quantity: Quantity) -> str:
    return ", ".join(unit.symbol for unit, _ in _SPELLINGS if unit.quantity == quantity)
