"""Heating rates as people write them in headings, titles and the names of sheets."""

import re
from dataclasses import dataclass

from tgalife.formats.dialect import normalise

_NAME = r"(?:(?<![a-z])(?:(?:heat(?:ing)?|ramp|scan)[ _.-]?rate|heizrate|rate|beta|hr)|β)"
_NUMBER = r"(?<![\d.])(\d{1,3}(?:[.,p]\d{1,3})?)"
_DEGREES = r"(?:(?:[^\x00-\x7f]|o|deg(?:rees?)?\.? ?)?[ck]|°|deg)"
_PER_MINUTE = r"(?:[ _./∕⁄·-]*(?:per[ _]?)?min(?:ute)?(?:\^?-1)?|pm)(?![a-z])"
# With its unit; after a word for it; and as "10K", which might be something else.
_IN_FULL = re.compile(rf"(?i)(?:{_NAME}[ =:_]*)?{_NUMBER}[ _-]?\(?{_DEGREES}{_PER_MINUTE}\)?")
_NAMED = re.compile(
    rf"(?i){_NAME}(?: ?[(\[][^)\]]*min[^)\]]*[)\]])?[ =:_]*{_NUMBER}(?![\d.]| ?k/s)"
)
_SHORT = re.compile(rf"(?i){_NUMBER}[ _]?{_DEGREES}(?![a-z]|/(?!%|mg))")
_RATE_HEADING = re.compile(rf"(?i){_NAME}[ _]*(?:[(\[/]?[^\d]{{0,8}}(?:min|/s)(?:\^?-1)?[)\]]?)?")
_FASTEST_SHORT = 100.0  # "300 °C" is a temperature


@dataclass(frozen=True)
class StatedRate:
    k_per_min: float
    where: str  # such as 'the sheet "10 K min"'
    is_sure: bool = True  # it has a unit of rate or a word for one


def rate_in(text: str, where: str) -> StatedRate | None:
    """None if the text names no rate, or several."""
    text = normalise(text)
    for pattern in _IN_FULL, _NAMED, _SHORT:
        rates = {float(re.sub("[,pP]", ".", number)) for number in pattern.findall(text)}
        if pattern is _SHORT:
            rates = {rate for rate in rates if rate <= _FASTEST_SHORT}
        if rates:
            rate = rates.pop()
            return StatedRate(rate, where, pattern is not _SHORT) if rate and not rates else None
    return None


def without_rate(label: str) -> str:
    plain, count = _IN_FULL.subn(" ", normalise(label))
    if not count:
        plain, count = _NAMED.subn(" ", plain)
    if not count:
        return label
    plain = re.sub(r"[(\[]\s*[)\]]?\s*$|[(\[]\s*[)\]]|\( (?= )|[ _,@-]+(?:at +)?$", " ", plain)
    return re.sub(r"[ ,]+(?=[)\]])|(?<=[(\[])[ ,]+", "", plain).strip(" _,@-")


def is_rate_heading(label: str) -> bool:
    return _RATE_HEADING.fullmatch(normalise(label).strip(" :=")) is not None
