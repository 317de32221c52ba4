"""Starting values, from the isoconversional energies."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.energy.isoconversional import profiles
from tgalife.kinetics.models.evidence import Evidence
from tgalife.kinetics.models.schemes import Scheme

_SHARES = np.linspace(0.05, 0.95, 10)  # of the loss that every run reaches
_USUAL_KJ_PER_MOL = 150.0
_SPLITS: dict[int, Sequence[tuple[float, ...]]] = {
    1: [()],
    2: [(0.1,), (0.4,), (0.8,)],
    4: [(0.1, 0.4, 0.75)],
}
_METHOD = "advanced_vyazovkin"


class Starts:
    def __init__(self, windows: Sequence[Window], evidence: Evidence) -> None:
        self._evidence = evidence
        self._levels = _SHARES * evidence.loss.max(axis=1).min()
        energies = profiles(windows, self._levels, [_METHOD])[_METHOD].energy_kj_per_mol
        self._energies = np.clip(np.nan_to_num(energies, nan=_USUAL_KJ_PER_MOL), 50, 400)

    def of(self, scheme: Scheme) -> list[Floats]:
        if scheme.layout == "competing":
            choices = [self._rivals(*yields) for yields in ((0.7, 1.0), (1.0, 0.7))]
        else:
            choices = [
                [self._step(low, high) for low, high in pairwise((0, *splits, 1))]
                for splits in _SPLITS[scheme.steps]
            ]
        return [np.array([steps[at][name] for at, name in scheme.parameters]) for steps in choices]

    def _rivals(self, *yields: float) -> list[dict[str, float]]:
        steps = [self._step(0, 1, tilt) for tilt in (0.8, 1.2)]
        return [
            step | {"loss": step["loss"] * share, "log_rate": step["log_rate"] - math.log(2)}
            for step, share in zip(steps, yields, strict=True)
        ]

    def _step(self, low: float, high: float, tilt: float = 1.0) -> dict[str, float]:
        """A first-order step that gives the loss between two shares of all that was seen."""
        evidence, history = self._evidence, self._evidence.history
        level = evidence.most_loss * (low + high) / 2
        seen = evidence.most_loss * (high - low)
        unseen = evidence.ceiling - evidence.most_loss if evidence.unfinished and high == 1 else 0
        energy = tilt * float(np.interp(level, self._levels, self._energies))
        log_theta = np.logaddexp.accumulate(history.log_gains(energy, history.inverse_k), axis=1)
        reached = [
            np.interp(level, np.maximum.accumulate(loss[1:]), run_theta)
            for loss, run_theta in zip(evidence.loss, log_theta, strict=True)
            if loss.max() >= level
        ]
        needed = -math.log1p(-seen / 2 / (seen + unseen / 2))
        return {
            "log_rate": math.log(needed) - float(np.mean(reached)),
            "log_energy": math.log(energy),
            "loss": seen + unseen / 2,
            "order": 1.05,
            "log_catalysis": -1.0,
            "exponent": 1.0,
        }
