"""A result document of any kind, laid out as a report."""

from collections.abc import Sequence

from tgalife.curve import Curve
from tgalife.reports.layout import Document, Report
from tgalife.reports.sections import ageing, fit, lifetime, rating

_KINDS = {
    "lifetime": ("Thermal endurance", lifetime.sections),
    "rte": ("Relative thermal endurance", rating.sections),
    "ageing": ("Oven ageing", ageing.sections),
    "fit": ("Kinetic model", fit.sections),
}


def compose(document: Document, curves: Sequence[Curve]) -> Report:
    title, sections = _KINDS[
        document.get("kind") or ("fit" if "models" in document else "lifetime")
    ]
    named = document.get("material") or document.get("candidate") or {}
    samples = {curve.info.sample_name for curve in curves}
    name = named.get("name") or (samples.pop() if len(samples) == 1 else None)
    subtitle = f"tgalife {document['version']}"
    if "campaign_id" in document:
        day = str(document["created_at"])[:10]
        subtitle = f"Campaign {document['campaign']}, result {document['id']} of {day}; {subtitle}"
    simulated = any(
        part.get("simulated")
        for part in (document, document.get("tga") or {}, document.get("rte") or {})
    )
    return Report(
        f"{title}: {name}" if name else title, subtitle, simulated, list(sections(document, curves))
    )
