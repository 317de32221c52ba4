"""From an instrument's settings to its driver."""

from tgalife.clock import Clock
from tgalife.config.instruments import InstrumentConfig
from tgalife.config.profile import load_profile
from tgalife.drivers.instrument import Instrument
from tgalife.drivers.line_tga import LineTgaDriver


def build_driver(name: str, config: InstrumentConfig, clock: Clock) -> Instrument:
    return LineTgaDriver(name, config, load_profile(config.profile))
