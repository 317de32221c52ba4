"""The physics of a thermobalance: furnace, sample, balance and gas. It knows no protocol."""

import math
import random
import threading
from collections.abc import Callable

from tgalife.clock import Clock
from tgalife.config.simulator import Simulator
from tgalife.simulators.sample import Sample

AMBIENT_C = 25.0
FURNACE_LAG_S = 10.0
SAMPLE_LAG_S = 5.0
COOLING_S = 600.0
_KELVIN = 273.15
_MAX_STEP_S = 1.0
_MAX_HEATING_K_PER_S = 5.0
_FULL_POWER_C = 1400.0
_TOUCHABLE_C = 50.0
_TO_PAN_K_PER_W, _MOST_COOLED_K = 100.0, 200.0
_FADES_OVER_K = 3.0
_MASS_SPREAD = 0.03
_WILD_SHARE, _WILD_MG = 0.01, 0.05
_BURSTS_PER_SAMPLE, _BURST_MG = 50, 0.02


def _follow(value: float, before: float, after: float, lag_s: float, step_s: float) -> float:
    """A first-order lag behind an input that moves in a straight line; exact for any step."""
    if lag_s == 0:
        return after
    trail = (after - before) / step_s * lag_s
    return after - trail + (value - before + trail) * math.exp(-step_s / lag_s)


class Bench:
    """Time passes only in `advance`. Whoever touches the bench holds its lock."""

    def __init__(self, settings: Simulator, clock: Clock) -> None:
        self.settings = settings = settings.as_built()
        self.clock = clock
        self.lock = threading.RLock()
        self.now_s = clock.monotonic()
        self.furnace_c = self.sample_c = AMBIENT_C
        self.setpoint_c: float | None = None  # None while the heater is off
        self.gas = "nitrogen"
        self.flow_ml_per_min = 0.0
        self.material_name = ""  # these two describe the next sample
        self.nominal_mass_mg = 10.0
        self.sample: Sample | None = None
        self.after_step: Callable[[float], None] | None = None  # a controller's own timers
        self._sensor_c = self._trailing_c = self._target_c = AMBIENT_C
        self._cooled_k = 0.0  # by its own reaction
        self._curie_c: float | None = None
        self._shown_c: float | None = AMBIENT_C
        self._rate_k_per_s = math.inf
        self._random = random.Random(settings.seed)
        self._loads = 0
        self._amplitude_k, self._period_s, self._phase = 0.0, 1.0, 0.0
        self._offset_k = self._drift_mg_per_s = self._zero_mg = 0.0

    def suffers(self, kind: str) -> bool:
        faults = self.settings.faults
        return bool(faults) and any(f.kind == kind and f.is_active(self.now_s) for f in faults)

    def load_sample(self, pan: int = 0) -> None:
        settings = self.settings
        self._loads += 1
        self._random = rng = random.Random(f"{settings.seed}/{pan}/{self._loads}")
        nominal_mg = 0 if self.suffers("empty_pan") else self.nominal_mass_mg
        self._curie_c = settings.curie_c_of(self.material_name)
        self.sample = Sample(
            nominal_mg * rng.uniform(1 - _MASS_SPREAD, 1 + _MASS_SPREAD),
            settings.reactions_of(self.material_name) if self._curie_c is None else (),
            settings.scheme,
            settings.moisture_percent if self._curie_c is None else 0,
        )
        self._offset_k = rng.gauss(0, settings.temperature_scatter_k)
        self._drift_mg_per_s = rng.gauss(0, settings.drift_ug_per_h) / 3.6e6

    def tend_by_hand(self) -> None:
        """Act as the operator, who replaces a spent sample once the furnace is off and cool."""
        spent = self.sample is None or self.sample.lost_share > 1e-6
        if spent and self.setpoint_c is None and self.furnace_c < _TOUCHABLE_C:
            self.load_sample()

    def tare(self) -> None:
        """Cancel all that is not the sample."""
        self._zero_mg = -self._buoyancy_mg()

    def ramp(self, to_c: float, rate_k_per_min: float) -> None:
        if self.setpoint_c is None:
            self.setpoint_c = self.furnace_c
        self._target_c, self._rate_k_per_s = to_c, rate_k_per_min / 60
        self._amplitude_k = 0.0

    def modulate(self, amplitude_k: float, period_s: float) -> None:
        self._amplitude_k, self._period_s = amplitude_k, period_s

    def hold(self, at_c: float) -> None:
        self.setpoint_c = self._target_c = at_c
        self._amplitude_k = 0.0

    def heater_off(self) -> None:
        self.setpoint_c = None

    def read_mass_mg(self) -> float | None:
        if self.suffers("overload"):
            return None
        error_mg = self._random.gauss(0, self.settings.mass_noise_ug / 1000)
        if self.settings.bubbles and self._random.random() < _WILD_SHARE:
            error_mg += self._random.choice((-_WILD_MG, _WILD_MG))
        load_mg = self.sample.mass_mg if self.sample else 0.0
        return load_mg * (1 + self._pull()) + self._buoyancy_mg() + self._zero_mg + error_mg

    def read_sample_c(self) -> float | None:
        if not self.suffers("sensor_frozen"):
            self._shown_c = self._thermocouple_c(self._sensor_c)
        return self._shown_c

    def read_furnace_c(self) -> float | None:
        return self._thermocouple_c(self.furnace_c)

    def read_flow_ml_per_min(self) -> float:
        return 0.0 if self.suffers("gas_loss") else self.flow_ml_per_min

    def advance(self, to_s: float) -> None:
        steps = math.ceil((to_s - self.now_s) / _MAX_STEP_S - 1e-9)
        if steps > 0:
            step_s = (to_s - self.now_s) / steps
            for _ in range(steps):
                self._step(step_s)
                if self.after_step:
                    self.after_step(step_s)
            self.now_s = to_s

    def _thermocouple_c(self, true_c: float) -> float | None:
        if self.suffers("sensor_break"):
            return None
        return true_c + self._offset_k + self._random.gauss(0, self.settings.temperature_noise_k)

    def _inside_c(self) -> float:
        """The controller believes its thermocouple, so an offset leaves the sample colder."""
        return self._trailing_c - self._cooled_k - self.settings.temperature_offset_k

    def _pull(self) -> float:
        """The magnet's, as a share of a standard's weight. It fades over the last few kelvins."""
        if self._curie_c is None:
            return 0.0
        magnetised = min(max((self._curie_c - self._inside_c()) / _FADES_OVER_K, 0), 1)
        return self.settings.magnet_percent / 100 * magnetised

    def _buoyancy_mg(self) -> float:
        # Hot gas is thinner and holds the pan up less, so the pan seems to gain.
        thinning = 1 - (AMBIENT_C + _KELVIN) / (self.sample_c + _KELVIN)
        return self.settings.buoyancy_ug / 1000 * thinning

    def _step(self, step_s: float) -> None:
        furnace_c, sample_c = self.furnace_c, self.sample_c
        self.furnace_c = self._next_furnace_c(step_s)
        self.sample_c = _follow(sample_c, furnace_c, self.furnace_c, SAMPLE_LAG_S, step_s)
        self._sensor_c = _follow(
            self._sensor_c, sample_c, self.sample_c, self.settings.sensor_lag_s, step_s
        )
        inside_c = self._inside_c()
        self._trailing_c = _follow(
            self._trailing_c, sample_c, self.sample_c, self.settings.sample_lag_s, step_s
        )
        self._zero_mg += self._drift_mg_per_s * step_s
        if sample := self.sample:
            lost = sample.lost_share
            sample.heat(inside_c + _KELVIN, self._inside_c() + _KELVIN, step_s)
            if heat_j_per_g := self.settings.reaction_heat_j_per_g:
                watts = (
                    heat_j_per_g * self.nominal_mass_mg / 1000 * (sample.lost_share - lost) / step_s
                )
                cooled_k = min(watts * _TO_PAN_K_PER_W, _MOST_COOLED_K)
                self._cooled_k = _follow(self._cooled_k, cooled_k, cooled_k, SAMPLE_LAG_S, step_s)
            bursts = (sample.lost_share - lost) * _BURSTS_PER_SAMPLE
            if self.settings.bubbles and self._random.random() < bursts:
                sample.spatter(self._random.expovariate(1 / _BURST_MG))

    def _next_furnace_c(self, step_s: float) -> float:
        unheated_c = _follow(self.furnace_c, AMBIENT_C, AMBIENT_C, COOLING_S, step_s)
        wanted_c = unheated_c
        if (before_c := self.setpoint_c) is not None:
            reach_k = self._rate_k_per_s * step_s
            self.setpoint_c = min(max(self._target_c, before_c - reach_k), before_c + reach_k)
            after_c = self.setpoint_c
            if self._amplitude_k:
                before_c += self._amplitude_k * math.sin(self._phase)
                self._phase += math.tau * step_s / self._period_s
                after_c += self._amplitude_k * math.sin(self._phase)
            wanted_c = _follow(self.furnace_c, before_c, after_c, FURNACE_LAG_S, step_s)
        if self.suffers("stuck_heater"):
            return _follow(self.furnace_c, _FULL_POWER_C, _FULL_POWER_C, COOLING_S, step_s)
        if self.suffers("dead_heater"):
            return unheated_c
        return min(max(wanted_c, unheated_c), unheated_c + _MAX_HEATING_K_PER_S * step_s)
