"""Polymer lifetimes from thermogravimetry. The public API is what `__all__` lists."""

from importlib import import_module
from typing import TYPE_CHECKING

from tgalife.errors import InputError, TgalifeError
from tgalife.version import VERSION as __version__

if TYPE_CHECKING:
    from tgalife.analysis.api import analyze
    from tgalife.analysis.calibration import calibrate
    from tgalife.analysis.methods.fitting import fit
    from tgalife.analysis.methods.prediction import predict
    from tgalife.analysis.methods.profile import isoconversional
    from tgalife.config.instruments import InstrumentSettings
    from tgalife.config.rig import PartSettings
    from tgalife.curve import Curve
    from tgalife.drivers.errors import InstrumentError, InstrumentRestarted, LinkError
    from tgalife.drivers.instrument import Instrument, Reading, Status
    from tgalife.drivers.link import Dialogue, Link
    from tgalife.drivers.parts import Balance, Furnace, FurnaceReading, Gas, NoValue, Thermocouple
    from tgalife.formats.reader import read, read_runs

__all__ = [
    "Balance",
    "Curve",
    "Dialogue",
    "Furnace",
    "FurnaceReading",
    "Gas",
    "InputError",
    "Instrument",
    "InstrumentError",
    "InstrumentRestarted",
    "InstrumentSettings",
    "Link",
    "LinkError",
    "NoValue",
    "PartSettings",
    "Reading",
    "Status",
    "TgalifeError",
    "Thermocouple",
    "__version__",
    "analyze",
    "calibrate",
    "fit",
    "isoconversional",
    "predict",
    "read",
    "read_runs",
]

# Loaded on first use, so that `tgalife --help` does not wait for numpy and scipy.
_HOMES = {
    "Curve": "tgalife.curve",
    "analyze": "tgalife.analysis.api",
    "calibrate": "tgalife.analysis.calibration",
    "fit": "tgalife.analysis.methods.fitting",
    "isoconversional": "tgalife.analysis.methods.profile",
    "predict": "tgalife.analysis.methods.prediction",
    "read": "tgalife.formats.reader",
    "read_runs": "tgalife.formats.reader",
    # For drivers in other packages.
    "InstrumentSettings": "tgalife.config.instruments",
    "PartSettings": "tgalife.config.rig",
    "InstrumentError": "tgalife.drivers.errors",
    "InstrumentRestarted": "tgalife.drivers.errors",
    "LinkError": "tgalife.drivers.errors",
    "Instrument": "tgalife.drivers.instrument",
    "Reading": "tgalife.drivers.instrument",
    "Status": "tgalife.drivers.instrument",
    "Dialogue": "tgalife.drivers.link",
    "Link": "tgalife.drivers.link",
    "Balance": "tgalife.drivers.parts",
    "Furnace": "tgalife.drivers.parts",
    "FurnaceReading": "tgalife.drivers.parts",
    "Gas": "tgalife.drivers.parts",
    "NoValue": "tgalife.drivers.parts",
    "Thermocouple": "tgalife.drivers.parts",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tgalife' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
