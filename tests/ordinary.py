"""Materials on imperfect instruments, simulated with no formula of the package or its simulator."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq
from scipy.signal import lfilter

import tgalife
from tests.synthetic import RATES, Material

LAWS = {
    "first order": lambda dose: -np.expm1(-dose),
    "second order": lambda dose: dose / (1 + dose),
    "avrami": lambda dose: -np.expm1(-(dose**2)),
    "scission": lambda dose: np.expm1(-dose) ** 2,
}
WATER = Material(45, 2e4)
NICKEL_C, ALUMEL_C = 358.2, 152.6


@dataclass(frozen=True)
class Polymer:
    """Independent steps, each a share of the dry mass."""

    steps: tuple = ((1.0, Material(200, 1.04e13)),)
    law: str = "first order"
    moisture_percent: float = 0
    uptake_percent: float = 0  # of oxygen, ahead of the loss

    def lost(self, doses):
        return sum(
            share * LAWS[self.law](dose) for (share, _), dose in zip(self.steps, doses, strict=True)
        )

    def life_h(self, at_c, level_percent=5):
        rates = [step.rate_per_s(at_c + 273.15) for _, step in self.steps]

        def short(log_s):
            return self.lost([rate * np.exp(log_s) for rate in rates]) - level_percent / 100

        return np.exp(brentq(short, -80, 120)) / 3600

    def temperature_c(self, life_h, level_percent=5):
        return brentq(lambda c: np.log(self.life_h(c, level_percent) / life_h), 60, 700)


@dataclass(frozen=True)
class Instrument:
    offset_k: float = 0
    lag_s: float = 0  # positive: the sample trails the thermocouple
    k_per_mg: float = 0
    buoyancy_ug: float = 0  # from 25 to 600 °C
    drift_ug_per_h: float = 0
    drift_sd_ug_per_h: float = 0  # from run to run
    scatter_k: float = 0.2
    mass_mg: float = 10


def random_case(random):
    """A material that loses 5 % in ten minutes at 280 to 420 °C, and an uncalibrated instrument."""
    energy, law = random.uniform(140, 280), list(LAWS)[random.integers(len(LAWS))]
    guess = Polymer(((1.0, Material(energy, 1.0)),), law)
    at_k = random.uniform(553, 693)
    dose = brentq(lambda dose: guess.lost([dose]) - 0.05, 0, 5)
    step = Material(energy, dose / 600 / Material(energy, 1.0).rate_per_s(at_k))
    instrument = Instrument(
        offset_k=random.normal(0, 2),
        lag_s=random.normal(0, 8),
        buoyancy_ug=random.uniform(0, 120),
        drift_sd_ug_per_h=2,
        mass_mg=random.uniform(3, 12),
    )
    return Polymer(((1.0, step),), law, random.uniform(0, 2)), instrument


def _trailing(values, lag_s, step_s):
    if lag_s <= 0:
        return values
    keep = np.exp(-step_s / lag_s)
    # Exact for an input that is straight between the steps.
    early = lag_s / step_s * (1 - keep) - keep
    return values[0] + lfilter([1 - keep - early, early], [1, -keep], values - values[0])


def _read(instrument, random, time_s, furnace_c, load_mg, name, every=1):
    """`load_mg` gives what lies on the pan from the sample's true temperature."""
    step_s = time_s[1] - time_s[0]
    sample_k = _trailing(furnace_c, instrument.lag_s, step_s) + 273.15
    read_k = _trailing(furnace_c, -instrument.lag_s, step_s) + 273.15 + instrument.offset_k
    drift = instrument.drift_ug_per_h + random.normal(0, instrument.drift_sd_ug_per_h)
    added_ug = instrument.buoyancy_ug * (1 - 298.15 / sample_k) / (1 - 298.15 / 873.15)
    added_ug += drift * time_s / 3600 + random.normal(0, 1, time_s.size)
    read_k += random.normal(0, instrument.scatter_k) + random.normal(0, 0.02, time_s.size)
    mass_mg = load_mg(sample_k) + added_ug / 1000
    return tgalife.Curve(time_s[::every], read_k[::every], mass_mg[::every], name)


def measure(polymer, instrument, random, programme, every=1):
    """With no polymer, a blank."""
    name, time_s, furnace_c = programme

    def load_mg(sample_k):
        if polymer is None:
            return 0 * sample_k

        def dose(step, at_k):
            return cumulative_trapezoid(step.rate_per_s(at_k), time_s, initial=0)

        inside_k = sample_k - instrument.k_per_mg * instrument.mass_mg
        doses = [dose(step, inside_k) for _, step in polymer.steps]
        water = polymer.moisture_percent / 100
        gained = polymer.uptake_percent / 100 * -np.expm1(-300 * doses[0])
        left = (1 - water) * (1 + gained) * (1 - polymer.lost(doses))
        return instrument.mass_mg * (left + water * np.exp(-dose(WATER, sample_k)))

    return _read(instrument, random, time_s, furnace_c, load_mg, name, every)


def path(name, corners, points=None):
    """Straight lines between (seconds, °C), read each second or at so many points."""
    at_s, at_c = np.transpose(corners)
    time_s = np.linspace(0, at_s[-1], points) if points else np.arange(0, at_s[-1])
    return name, time_s, np.interp(time_s, at_s, at_c)


def ramps(rates=RATES, from_c=30, to_c=600, points=3000):
    corners = [[(0, from_c), (60 * (to_c - from_c) / rate, to_c)] for rate in rates]
    return [path(f"{rate} K/min", one, points) for rate, one in zip(rates, corners, strict=True)]


def hold(at_c, hours, heat_up=True):
    heated_s = 2 * (at_c - 30)
    corners = [(0, 30), (heated_s, at_c)] if heat_up else [(0, at_c)]
    return path(f"{at_c:.0f} °C", [*corners, (corners[-1][0] + 3600 * hours, at_c)], 6000)


def holds(polymer):
    """They reach 5 % in 8 h to 20 min, and last three times as long."""
    return [hold(polymer.temperature_c(hours), 3 * hours) for hours in (8, 3, 1, 1 / 3)]


def ladder(polymer, step_k=8, minutes=10, plateaus=12):
    first_c = polymer.temperature_c(6)
    corners = [(0, 30), (2 * (first_c - 30), first_c)]
    for _ in range(plateaus):
        at_s, at_c = corners[-1]
        corners += [(at_s + 60 * minutes, at_c), (at_s + 60 * minutes + 2 * step_k, at_c + step_k)]
    name, time_s, at_c = path("ladder", corners[:-1])
    return [(name, time_s, _trailing(at_c, 10, 1))]


def sine(to_c=520):
    name, time_s, at_c = path("modulated", [(0, 30), (30 * (to_c - 30), to_c)])
    return [(name, time_s, at_c + 5 * np.sin(2 * np.pi * time_s / 200))]


def curie_run(instrument, random, curie_c, rate, pull=0.02):
    """The magnet's pull fades as the magnetisation does, over the last kelvins."""
    name, time_s, at_c = path(
        f"{curie_c} at {rate}", [(0, curie_c - 70), (8400 / rate, curie_c + 70)], 1500
    )

    def load_mg(sample_k):
        return 10 * (1 + pull * np.clip((curie_c + 273.15 - sample_k) / 4, 0, 1))

    return _read(instrument, random, time_s, at_c, load_mg, name)


def calibration(instrument, random):
    """The standards lie off their certificates by as much as those allow."""
    true_c = [at_c + random.normal(0, 0.5) for at_c in (NICKEL_C, ALUMEL_C)]
    runs = [curie_run(instrument, random, at_c, rate) for at_c in true_c for rate in (2, 20)]
    return tgalife.calibrate(runs, {"nickel": NICKEL_C, "alumel": ALUMEL_C})


def measured(polymer, instrument, random, programmes, every=1):
    return [measure(polymer, instrument, random, one, every) for one in programmes]


def of_masses(polymer, instrument, random, programmes, masses_mg):
    pairs = zip(programmes, masses_mg, strict=True)
    return [measure(polymer, replace(instrument, mass_mg=mg), random, one) for one, mg in pairs]


def holds_truth(estimate, truth):
    return (estimate.overall_low or 0) <= truth <= (estimate.overall_high or np.inf)


def factor(estimate):
    """The overall interval is its middle, multiplied and divided by this."""
    return float(np.sqrt((estimate.overall_high or np.inf) / (estimate.overall_low or 1e-300)))
