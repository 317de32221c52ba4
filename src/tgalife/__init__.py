"""Polymer lifetimes from thermogravimetry. The public API is what `__all__` lists."""

from importlib import import_module
from typing import TYPE_CHECKING

from tgalife.errors import InputError, TgalifeError
from tgalife.version import VERSION as __version__

if TYPE_CHECKING:
    from tgalife.analysis.api import analyze
    from tgalife.curve import Curve
    from tgalife.formats.reader import read

__all__ = ["Curve", "InputError", "TgalifeError", "__version__", "analyze", "read"]

# Loaded on first use, so that `tgalife --help` does not wait for numpy and scipy.
_HOMES = {
    "Curve": "tgalife.curve",
    "analyze": "tgalife.analysis.api",
    "read": "tgalife.formats.reader",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tgalife' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
