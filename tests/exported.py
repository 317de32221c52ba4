"""Synthetic runs as the bytes of an exported table."""

from tests.synthetic import ramp


def table(rate, share=1.0):
    """`share` keeps only the start of the run."""
    curve = ramp(rate)
    rows = zip(curve.time_s, curve.temperature_k - 273.15, curve.mass_mg, strict=True)
    lines = ["{:.2f},{:.3f},{:.5f}\n".format(*row) for row in rows]
    return "".join(["time_s,temperature_c,mass_mg\n", *lines[: int(share * len(lines))]]).encode()
