"""Subtracting an empty pan's run, which holds the buoyancy of the same programme."""

import numpy as np

from tgalife.curve import Curve

_BINS = 200


def subtract_blank(curve: Curve, blank: Curve) -> Curve:
    """Matched by time since the start, and averaged so that the blank adds next to no noise."""
    parts = min(_BINS, len(blank))
    times_s = [part.mean() for part in np.array_split(blank.time_s - blank.time_s[0], parts)]
    masses_mg = [np.median(part) for part in np.array_split(blank.mass_mg, parts)]
    baseline_mg = np.interp(curve.time_s - curve.time_s[0], times_s, masses_mg)
    mass_mg = curve.mass_mg - baseline_mg
    return Curve(curve.time_s, curve.temperature_k, mass_mg, curve.source, curve.info)
