"""The reaction schemes, and the loss that each gives along a temperature history."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import expit

from tgalife.curve import Floats
from tgalife.kinetics.models import laws

Layout = Literal["single", "parallel", "competing", "consecutive"]
Step = dict[str, Floats]

# The fitted form of each quantity, lowest and highest.
# The rate is at the reference temperature; the loss's ceiling comes from the runs.
RANGES = {
    "log_rate": (-150.0, 80.0),
    "log_energy": (np.log(10.0), np.log(1000.0)),
    "loss": (0.0, np.inf),
    "order": (0.0, 6.0),
    "log_catalysis": (-5.0, 9.0),
    "exponent": (0.3, 6.0),
}
_SHAPES = {
    "nth_order": ("order",),
    "autocatalytic": ("order", "log_catalysis"),
    "avrami": ("exponent",),
}
_FIXED_ORDERS = {"first_order": 1.0, "contracting_area": 1 / 2, "contracting_volume": 2 / 3}
_DIMENSIONS = {"diffusion_1d": 1, "diffusion_3d": 3}
_LOG_GAINS = (-300.0, 40.0)  # nothing has happened below, and everything above


@dataclass(frozen=True)
class Scheme:
    name: str
    layout: Layout
    law: str
    steps: int  # consecutive steps pair up as 1 then 2, and beside them 3 then 4

    @cached_property
    def parameters(self) -> tuple[tuple[int, str], ...]:
        """The step and the quantity of each. Competing steps share one reactant and its order."""
        shapes = _SHAPES.get(self.law, ())
        return tuple(
            (step, name)
            for step in range(self.steps)
            for name in ("log_rate", "log_energy", "loss", *shapes)
            if not (self.layout == "competing" and step and name in shapes)
        )

    def columns(self, quantity: str) -> list[int]:
        return [index for index, (_, name) in enumerate(self.parameters) if name == quantity]

    def loss(self, trials: Floats, log_gains: Floats) -> Floats:
        """Loss at each node, from ln ∫k dt over each cell as (steps, trials, runs, cells)."""
        steps: list[Step] = [{} for _ in range(self.steps)]
        for (step, name), values in zip(self.parameters, trials.T, strict=True):
            steps[step][name] = values[:, None, None]
        gains = np.exp(np.clip(log_gains, *_LOG_GAINS))
        if self.layout == "competing":
            used = np.diff(self._conversion(steps[0], gains[0] + gains[1]))
            first = expit(log_gains[0] - log_gains[1])
            return _running(used * (first * steps[0]["loss"] + (1 - first) * steps[1]["loss"]))
        if self.layout == "consecutive":
            return self._chains(steps, gains)
        pairs = zip(steps, gains, strict=True)
        losses = [step["loss"] * self._conversion(step, gain) for step, gain in pairs]
        return np.asarray(np.sum(losses, axis=0))

    def _chains(self, steps: list[Step], gains: Floats) -> Floats:
        # All chains go through the cell-by-cell loop together, as if they were further trials.
        first, second = (
            {name: np.concatenate([step[name] for step in steps[place::2]]) for name in steps[0]}
            for place in (0, 1)
        )
        fed = self._conversion(first, np.concatenate(gains[::2]))
        catalysis = np.exp(second.get("log_catalysis", np.full((1, 1, 1), -np.inf)))
        done = laws.following(fed, np.concatenate(gains[1::2]), second["order"], catalysis)
        loss = first["loss"] * fed + second["loss"] * done
        return np.asarray(loss.reshape(self.steps // 2, -1, *loss.shape[1:]).sum(axis=0))

    def _conversion(self, step: Step, gains: Floats) -> Floats:
        theta = _running(gains)
        if self.law == "autocatalytic":
            return laws.autocatalytic(theta, step["order"], np.exp(step["log_catalysis"]))
        if self.law == "avrami":
            return laws.avrami(theta, step["exponent"])
        if self.law in _DIMENSIONS:
            return laws.diffusion(theta, _DIMENSIONS[self.law])
        if self.law in _FIXED_ORDERS:
            return laws.nth_order(theta, _FIXED_ORDERS[self.law])
        return laws.nth_order(theta, step["order"])


def _running(cells: Floats) -> Floats:
    total = np.zeros((*cells.shape[:-1], cells.shape[-1] + 1))
    np.cumsum(cells, axis=-1, out=total[..., 1:])
    return total


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        *(Scheme(law, "single", law, 1) for law in (*_FIXED_ORDERS, *_SHAPES, *_DIMENSIONS)),
        Scheme("parallel", "parallel", "nth_order", 2),
        Scheme("competing", "competing", "nth_order", 2),
        Scheme("consecutive", "consecutive", "nth_order", 2),
        Scheme("parallel_consecutive", "consecutive", "nth_order", 4),
        Scheme("parallel_consecutive_autocatalytic", "consecutive", "autocatalytic", 4),
    )
}
