"""E from one jump: by the classic extrapolation, and by a robust fit across it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from tgalife.curve import Floats
from tgalife.kinetics.curves.cleaning import Readings, noise_of
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.reduced_time import running_integral

_UNSETTLED_SHARE = 0.15
_FIRST_ENERGY_K, _ENERGY_RANGE_K = 20_000.0, (500.0, 150_000.0)
_CAUCHY_DEVIATIONS = 2.385  # 95 % efficient on normal noise
_MAX_EXTRAS = 25
_HIGHEST_POWER, _POWER_DEVIATIONS = 7, 4.0
_LOCAL_READINGS = 12
_LOCAL_DEVIATIONS, _STEP_DEVIATIONS, _LAG_DEVIATIONS = 3.0, 4.0, 4.0


@dataclass(frozen=True)
class JumpFit:
    energy_kj_per_mol: float
    influence: Floats  # on E, of one deviation in each reading; neighbours share some readings
    misfit_mg: float

    @property
    def stderr_kj_per_mol(self) -> float:
        return float(np.linalg.norm(self.influence))


def classic(readings: Readings, before: slice, after: slice) -> float | None:
    """Flynn and Dickens: carry each plateau's rate and temperature to the moment between them."""
    settled = [
        slice(p.start + int(_UNSETTLED_SHARE * (p.stop - p.start)), p.stop) for p in (before, after)
    ]
    middle_s = (readings.time_s[settled[0].stop - 1] + readings.time_s[settled[1].start]) / 2
    (rate_1, one_k), (rate_2, two_k) = (
        (
            -Polynomial.fit(readings.time_s[part], readings.mass_mg[part], 2).deriv()(middle_s),
            Polynomial.fit(readings.time_s[part], readings.temperature_k[part], 1)(middle_s),
        )
        for part in settled
    )
    if min(rate_1, rate_2) <= 0 or one_k == two_k:
        return None
    return float(R * one_k * two_k * math.log(rate_2 / rate_1) / (two_k - one_k) / 1000)


def robust(
    time_s: Floats, temperature_k: Floats, mass_mg: Floats, only_cubic: bool = False
) -> JumpFit | None:
    """Mass as a cubic in reduced time, with E free and a Cauchy loss; None if no E fits.

    That loss tames wild readings, but a burst shifts all later ones, so each burst that stands out
    gets an offset of its own. So does a thermocouple's lag behind the sample, if it shows; and
    where the plateaus lose so much that a cubic cannot follow, it gets higher powers, unless
    `only_cubic`.
    """
    model = _Model(time_s, temperature_k, mass_mg)
    for _ in range(_MAX_EXTRAS):
        for _ in range(3):
            model.improve()
        if not model.add_extra(3 if only_cubic else _HIGHEST_POWER):
            break
    for _ in range(4):
        model.improve(cauchy=True)
    if not _ENERGY_RANGE_K[0] < model.energy_k < _ENERGY_RANGE_K[1]:
        return None
    to_kj_per_mol = R / 1000
    return JumpFit(
        to_kj_per_mol * model.energy_k,
        to_kj_per_mol * model.influence(),
        model.scale_mg(),
    )


def _deviation(values: Floats) -> float:
    return 1.4826 * float(np.median(np.abs(values)))


class _Model:
    """Gauss-Newton on E. Its column in the design is the last."""

    def __init__(self, time_s: Floats, temperature_k: Floats, mass_mg: Floats) -> None:
        self._time_s = time_s
        self._coldness = 1 / temperature_k - np.mean(1 / temperature_k)
        self._mass_mg = mass_mg - mass_mg.mean()
        self._noise_mg = max(noise_of(time_s, mass_mg), 1e-7 * float(np.ptp(mass_mg)), 1e-12)
        self.energy_k = _FIRST_ENERGY_K
        self.steps: list[int] = []
        self._lagging = False
        self._powers = np.array([0.0, (mass_mg[-1] - mass_mg[0]) / 2 or 1e-12, 0.0, 0.0])
        self._residuals_mg = np.zeros_like(mass_mg)

    def improve(self, cauchy: bool = False) -> None:
        speed = np.exp(-self.energy_k * self._coldness)
        reduced = running_integral(self._time_s, speed)
        u = 2 * reduced / reduced[-1] - 1
        slope = Polynomial(self._powers).deriv()(u) * 2 / reduced[-1]
        self._lag_column = slope * speed
        count, index = self._powers.size, np.arange(u.size)
        self._next_power = u**count
        extras = [index >= step for step in self.steps] + [self._lag_column] * self._lagging
        by_energy = slope * running_integral(self._time_s, -self._coldness * speed)
        design = np.column_stack((np.vander(u, count, increasing=True), *extras, by_energy))
        self._weights = np.ones(u.size)
        if cauchy:
            self._weights /= np.hypot(
                1, self._residuals_mg / (_CAUCHY_DEVIATIONS * self.scale_mg())
            )
        self._q, self._r = np.linalg.qr(design * self._weights[:, None])
        norms = np.linalg.norm(self._r, axis=0) + 1e-300
        solution = (
            np.linalg.lstsq(self._r / norms, self._q.T @ (self._mass_mg * self._weights))[0] / norms
        )
        self._powers, self._residuals_mg = solution[:count], self._mass_mg - design @ solution
        change_k = np.clip(solution[-1], -0.7 * self.energy_k, self.energy_k)
        self.energy_k = float(np.clip(self.energy_k + change_k, *_ENERGY_RANGE_K))

    def scale_mg(self) -> float:
        return max(_deviation(self._residuals_mg), self._noise_mg)

    def influence(self) -> Floats:
        return np.asarray(self._q[:, -1] / (self._r[-1, -1] or 1e-300) * self.scale_mg())

    def _gain(self, column: Floats) -> float:
        """How much of the residuals it would explain, beyond what the design already does."""
        new = column - self._q @ (self._q.T @ column)
        return float(abs(new @ self._residuals_mg) / (np.linalg.norm(new) + 1e-300))

    def add_extra(self, highest_power: int) -> bool:
        """Add the clearest of a power, a step in the residuals and the lag; False if none shows."""
        residuals, q, reach = self._residuals_mg, self._q, _LOCAL_READINGS
        sums = np.concatenate(([0.0], np.cumsum(residuals)))
        at = np.arange(1, residuals.size)
        start, stop = np.maximum(at - reach, 0), np.minimum(at + reach, residuals.size)
        contrast = (sums[stop] - sums[at]) / (stop - at) - (sums[at] - sums[start]) / (at - start)
        contrast /= np.sqrt(1 / (stop - at) + 1 / (at - start))
        # What a step at each reading would explain, beyond what the design already does.
        unexplained = residuals.size - at - (np.cumsum(q[::-1], axis=0)[::-1][1:] ** 2).sum(axis=1)
        gain = np.abs(sums[-1] - sums[at]) / np.sqrt(np.maximum(unexplained, 1e-3))
        local = np.abs(contrast) > _LOCAL_DEVIATIONS * max(_deviation(contrast), self._noise_mg)
        clear = local & (gain > _STEP_DEVIATIONS * self._noise_mg)
        lag_gain = 0.0 if self._lagging else self._gain(self._lag_column)
        power_gain = self._gain(self._next_power) if self._powers.size <= highest_power else 0.0
        best = int(np.argmax(np.where(clear, np.abs(contrast), 0)))
        if power_gain > max(
            _POWER_DEVIATIONS * self._noise_mg, lag_gain, gain[clear].max(initial=0)
        ):
            self._powers = np.append(self._powers, 0.0)
        elif clear.any() and gain[clear].max() > lag_gain:
            self.steps.append(int(at[best]))
        elif lag_gain > _LAG_DEVIATIONS * self.scale_mg():
            self._lagging = True
        elif clear.any():
            self.steps.append(int(at[best]))
        else:
            return False
        return True
