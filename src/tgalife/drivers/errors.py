"""What can go wrong between us and an instrument."""

from tgalife.errors import TgalifeError


class InstrumentError(TgalifeError):
    """The instrument refused a command, or is not in the state that it should be in."""


class LinkError(InstrumentError):
    """No usable reply came. Trying again may help."""


class InstrumentRestarted(InstrumentError):
    """The instrument lost power or was exchanged, and with that its programme and tare."""
