"""Odd but possible curves give a result or a clear error, and never a warning from numpy."""

import json
import warnings
from contextlib import suppress

import numpy as np
import pytest

import tgalife
from tests.odd_curves import odd_study
from tgalife.kinetics.energy.isoconversional import METHODS
from tgalife.reports.compose import compose

SEEDS = range(60)
QUESTIONS = {"analyze", "predict", "isoconversional", "fit"}
# Each of these once ended in an unexpected error or a warning. Now only these questions are refused.
PAST_FAILURES = {
    60: set(),
    121: QUESTIONS - {"fit"},
    2120: {"analyze"},
    2347: set(),
    2461: set(),
    12695: QUESTIONS - {"fit"},
}


def ask_everything(seed, report=compose):
    """Returns which questions were answered."""
    random = np.random.default_rng(seed)
    curves, window, level = odd_study(random)
    at_c = float(random.choice([25, 150, 300, 600]))
    method = random.choice([None] * 4 + ["multi-rate", "isothermal", "factor-jump", "modulated"])
    model = str(random.choice(["first_order", "nth_order", "avrami", "diffusion_3d", "parallel"]))

    def analyze():
        service_c = [at_c] if seed % 2 else []
        return tgalife.analyze(
            curves, method=method, level_percent=level, service_temperatures_c=service_c, **window
        )

    def predict():
        return tgalife.predict(
            curves,
            temperatures_c=[at_c],
            cycle=[(1, at_c), (5, 20)] if seed % 3 == 0 else [],
            holds=curves[:1] if seed % 4 == 0 else [],
            levels_percent=[level] if seed % 2 else [],
            times_h=[100],
            **window,
        )

    def isoconversional():
        return tgalife.isoconversional(curves, method=str(random.choice(METHODS)), **window)

    def fit():
        return tgalife.fit(
            curves, models=[model], level_percent=level, service_temperatures_c=[at_c], **window
        )

    answered = []
    for ask in (analyze, predict, isoconversional, fit):
        with warnings.catch_warnings(), suppress(tgalife.InputError):
            warnings.simplefilter("error")
            warnings.filterwarnings("ignore", ".*(unfinished step|use basis mass)", UserWarning)
            result = ask()
            assert result.verdict in ("consistent", "caution", "unreliable")
            if ask is not isoconversional:
                json.dumps(result.to_dict(), allow_nan=False)
                assert report(result, curves)
            answered.append(ask.__name__)
    return answered


def test_every_question_gets_a_result_or_a_clear_error():
    answered = [name for seed in SEEDS for name in ask_everything(seed)]
    # Or all might be refused at the door.
    for name in QUESTIONS:
        assert answered.count(name) >= len(SEEDS) / 8


@pytest.mark.parametrize("seed", PAST_FAILURES)
def test_past_failures_stay_mended(seed):
    assert set(ask_everything(seed)) == QUESTIONS - PAST_FAILURES[seed]


def test_runs_that_reach_the_level_at_one_temperature_are_promised_no_gain():
    curves, window, level = odd_study(np.random.default_rng(12695))
    result = tgalife.analyze(
        curves, level_percent=level, service_temperatures_c=[150], corrections=False, **window
    )
    assert result.verdict == "unreliable"
    assert result.next_runs.life_factor_expected == result.next_runs.life_factor_now
