"""Doubts about the way from the measurements down to the service temperature."""

from collections.abc import Iterator, Sequence

from tgalife.analysis.settings import Settings
from tgalife.findings import Finding

EXTRAPOLATION_K = 25.0


def service_findings(
    temperatures_c: Sequence[float], coldest_c: float, hottest_c: float, settings: Settings
) -> Iterator[Finding]:
    """The evidence reaches from `coldest_c` to `hottest_c`."""
    if not temperatures_c:
        return
    lowest_c, highest_c = min(temperatures_c), max(temperatures_c)
    if coldest_c - lowest_c > EXTRAPOLATION_K:
        yield Finding(
            "long_extrapolation",
            f"{lowest_c:g} °C lies {coldest_c - lowest_c:.0f} K below the coldest evidence, and a "
            "process with a lower E could rule there unseen. Add slower runs or a hold, and tie the "
            "life to oven ageing.",
        )
    if highest_c - hottest_c > EXTRAPOLATION_K:
        yield Finding(
            "long_extrapolation",
            f"{highest_c:g} °C lies {highest_c - hottest_c:.0f} K above the hottest evidence, where "
            "heat flow may set the pace. Add faster runs.",
        )
    yield from transitions(min(lowest_c, coldest_c), max(highest_c, hottest_c), settings)


def transitions(lowest_c: float, highest_c: float, settings: Settings) -> Iterator[Finding]:
    """Service and measurements together reach from `lowest_c` to `highest_c`."""
    for name, at_c in (
        ("melting point", settings.melting_point_c),
        ("glass transition", settings.glass_transition_c),
    ):
        if at_c is not None and lowest_c < at_c < highest_c:
            yield Finding(
                "crosses_transition",
                f"the {name} at {at_c:g} °C lies within the range from service to measurement, so "
                "the material was not tested in the state in which it serves. Confirm the life by "
                "ageing on the service side of it.",
            )
