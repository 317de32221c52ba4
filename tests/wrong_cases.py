"""Simulated cases whose scatter alone hides a wrong life. Each gives its life, truth and findings."""

from dataclasses import dataclass, field, replace

import numpy as np

import tgalife
from tests.ordinary import (
    Instrument,
    Polymer,
    hold,
    holds,
    holds_truth,
    ladder,
    measured,
    ramps,
    sine,
)
from tests.synthetic import Material, changed

PLAIN, MOIST = Polymer(), Polymer(moisture_percent=2)
SCISSION = Polymer(((1.0, Material(200, 1.77e13)),), "scission")
PARALLEL = Polymer(((0.15, Material(120, 2.38e6)), (0.85, Material(200, 1.04e13))))
LIGHT = Instrument(buoyancy_ug=150, mass_mg=2)
DRIFTING = Instrument(drift_ug_per_h=5, mass_mg=5)


@dataclass(frozen=True)
class Case:
    polymer: Polymer = PLAIN
    instrument: Instrument = field(default_factory=Instrument)
    programmes: object = lambda polymer: ramps()
    cause: str | None = None  # the finding that names it, if the interval need not hold the truth
    service_c: float = 250
    level_percent: float = 5
    every: int = 1
    question: str = "analyze"
    without_heat_up: bool = False

    @property
    def truth_h(self):
        return self.polymer.life_h(self.service_c, self.level_percent)

    def curves(self, seed):
        random = np.random.default_rng(seed)
        programmes = self.programmes(self.polymer)
        curves = measured(self.polymer, self.instrument, random, programmes, self.every)
        if self.without_heat_up:  # the export begins five minutes into the hold
            starts_s = [
                c.time_s[np.argmax(c.temperature_k > c.temperature_k[-1] - 1)] for c in curves
            ]
            pairs = zip(curves, starts_s, strict=True)
            curves = [changed(c, c.time_s > start_s + 300) for c, start_s in pairs]
        return curves

    def answer(self, seed, **options):
        """The life, and the whole result."""
        curves, at_c = self.curves(seed), [self.service_c]
        if self.question == "predict":
            levels = [self.level_percent]
            result = tgalife.predict(curves, temperatures_c=at_c, levels_percent=levels, **options)
            return result.predictions[0].times[0].time_h, result
        options |= {"service_temperatures_c": at_c, "level_percent": self.level_percent}
        if self.question == "fit":
            result = tgalife.fit(curves, models=["first_order", "nth_order", "parallel"], **options)
            return result.models[0].lifetimes[0].life_h, result
        result = tgalife.analyze(curves, **options)
        return result.lifetimes[0].life_h, result

    def is_met(self, life, result):
        return holds_truth(life, self.truth_h) or self.cause in {f.code for f in result.findings}


def _sine(polymer):
    return sine()


def _short_holds(polymer):
    return [hold(polymer.temperature_c(hours), 4 * hours) for hours in (3, 1, 0.4, 0.2)]


CASES = {
    "parallel step": Case(PARALLEL, service_c=150),
    "parallel step, predict": Case(PARALLEL, service_c=150, question="predict"),
    "lag of 6 s": Case(instrument=Instrument(lag_s=6)),
    "offset of 2 K": Case(instrument=Instrument(offset_k=2)),
    "150 µg on 2 mg": Case(instrument=LIGHT),
    "100 µg on 5 mg": Case(instrument=Instrument(buoyancy_ug=100, mass_mg=5)),
    "150 µg on 2 mg, holds": Case(instrument=LIGHT, programmes=holds),
    "150 µg on 2 mg, ladder": Case(instrument=LIGHT, programmes=ladder),
    "200 µg on 2 mg": Case(instrument=replace(LIGHT, buoyancy_ug=200)),
    "oxygen uptake": Case(Polymer(uptake_percent=1.5), level_percent=1, cause="mass_gain"),
    "drift up": Case(instrument=DRIFTING),
    "drift down": Case(instrument=replace(DRIFTING, drift_ug_per_h=-5)),
    "moisture, ramps": Case(MOIST),
    "moisture, holds": Case(MOIST, programmes=holds),
    "moisture, modulated": Case(MOIST, programmes=_sine),
    "moisture, ladder": Case(MOIST, programmes=ladder),
    "moisture, fit": Case(MOIST, question="fit"),
    "moisture, predict": Case(MOIST, question="predict"),
    "modulated, sensor 12 s behind": Case(instrument=Instrument(lag_s=-12), programmes=_sine),
    "modulated, sample 12 s behind": Case(instrument=Instrument(lag_s=12), programmes=_sine),
    "modulated, every 5 s": Case(programmes=_sine, every=5),
    "modulated, every 10 s": Case(programmes=_sine, every=10),
    "scission, ladder": Case(SCISSION, programmes=ladder),
    "scission, holds without heat-up": Case(
        SCISSION, programmes=_short_holds, without_heat_up=True, cause="heat_up_missing"
    ),
}
