"""From an instrument's settings to its simulated devices."""

from tgalife.config.instruments import InstrumentConfig
from tgalife.simulators.bench import Bench
from tgalife.simulators.device import Device
from tgalife.simulators.line_tga import LineTgaDevice


def build_devices(config: InstrumentConfig, bench: Bench, speed: float = 1.0) -> dict[str, Device]:
    """One for each connection. `speed` is the bench's time over the host's, for watchdogs."""
    return {"tga": LineTgaDevice(bench, speed)}
