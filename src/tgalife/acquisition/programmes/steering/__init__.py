"""Choosing legs and runs from the readings so far.

It needs the analysis, which is slow to load. So kinds import it only when asked to steer, and
`tgalife check` never does. A runner loads all of it with this file, before any furnace is hot.
"""

from tgalife.acquisition.programmes.steering.batches import BatchNavigator
from tgalife.acquisition.programmes.steering.closing_hold import HoldNavigator
from tgalife.acquisition.programmes.steering.jumps import JumpHelm
from tgalife.acquisition.programmes.steering.ramps import RampNavigator

__all__ = ["BatchNavigator", "HoldNavigator", "JumpHelm", "RampNavigator"]
