import json

import numpy as np
import pytest

import tgalife
from tests import reactions
from tests.synthetic import changed

PAIRS = ["nth_order", "parallel", "competing", "consecutive"]
HALF_AT_200 = {"level_percent": 50, "service_temperatures_c": [200]}


def codes(result):
    return {finding.code: finding.severity for finding in result.findings}


def energies(model):
    return [reaction.activation_energy_kj_per_mol.value for reaction in model.reactions]


def life(result):
    return result.models[0].lifetimes[0].life_h


def test_two_parallel_reactions_win_among_all_and_give_the_life():
    result = tgalife.fit(reactions.ramps(reactions.parallel, points=10_000), **HALF_AT_200)
    best = result.models[0]
    assert [model.name for model in result.models if model.contender] == ["parallel"]
    assert energies(best) == pytest.approx([150, 230], rel=0.005)
    assert [r.loss_percent.value for r in best.reactions] == pytest.approx([40, 60], abs=0.2)
    assert [r.log10_prefactor_per_s.value for r in best.reactions] == pytest.approx(
        [10, 15], abs=0.1
    )
    assert life(result).value == pytest.approx(reactions.life_h(reactions.parallel, 200, 50), 0.02)
    assert codes(result) == {"long_extrapolation": "caution", "large_sample": "note"}
    for run in result.runs:
        assert run.fitted_loss_percent == pytest.approx(run.measured_loss_percent, abs=0.06)


@pytest.mark.parametrize("scatter_k", [0, 0.5])
def test_one_reaction_is_not_taken_for_more(scatter_k):
    result = tgalife.fit(reactions.ramps(reactions.single, scatter_k=scatter_k), **HALF_AT_200)
    assert result.models[0].name == "first_order"
    assert life(result).low < reactions.life_h(reactions.single, 200, 50) < life(result).high
    assert codes(result)["models_indistinct"] == "note"


@pytest.mark.parametrize("name", ["parallel", "competing", "consecutive", "autocatalytic"])
def test_schemes_are_told_apart_despite_scatter(name):
    scheme = getattr(reactions, name)
    curves = reactions.ramps(scheme, scatter_k=0.5, seed=3)
    result = tgalife.fit(curves, models=[*PAIRS, name], **HALF_AT_200)
    assert [model.name for model in result.models if model.contender] == [name]
    assert life(result).value == pytest.approx(reactions.life_h(scheme, 200, 50), rel=0.1)


@pytest.mark.parametrize(
    ("name", "conversion"),
    [
        ("avrami", lambda theta: 1 - np.exp(-(theta**2))),
        ("diffusion_1d", lambda theta: np.minimum(theta, 1) ** 0.5),
        ("diffusion_3d", lambda theta: 1 - (1 - np.minimum(theta, 1) ** 0.5) ** 3),
        ("contracting_area", lambda theta: 1 - np.maximum(1 - theta / 2, 0) ** 2),
        ("contracting_volume", lambda theta: 1 - np.maximum(1 - theta / 3, 0) ** 3),
    ],
)
def test_each_textbook_law_is_recognised(name, conversion):
    def reduced_time(a, b, at_k):
        return 0, 0, reactions.MIDDLE.rate_per_s(at_k)

    curves = []
    for rate in (2, 5, 10):
        clock = reactions.run(reduced_time, lambda s, b=rate: 450 + b * s / 60, 21000 / rate)
        theta = np.maximum(1 - clock.mass_mg / 10, 0)
        curves.append(changed(clock, mass_mg=10 - 9 * conversion(theta)))
    best = tgalife.fit(curves, models=["nth_order", "autocatalytic", name]).models[0]
    assert best.name == name
    assert energies(best) == pytest.approx([200], rel=0.005)


def test_holds_after_a_ramp_are_fitted():
    curves = [
        reactions.run(reactions.single, lambda s, k=k: np.minimum(500 + s / 3, k), 30_000)
        for k in (610, 625, 640)
    ]
    result = tgalife.fit(curves, models=["nth_order"], from_c=230, to_c=400, **HALF_AT_200)
    assert life(result).value == pytest.approx(reactions.life_h(reactions.single, 200, 50), 0.03)


def stopped(curves):
    return [changed(curve, curve.mass_mg > 7.5) for curve in curves]


def test_runs_that_stop_early_give_the_life_but_not_the_order():
    curves = stopped(reactions.ramps(reactions.single))
    result = tgalife.fit(curves, models=["autocatalytic"], service_temperatures_c=[250])
    assert life(result).value == pytest.approx(reactions.life_h(reactions.single, 250, 5), 0.05)
    assert "parameters_indistinct" in codes(result)


def test_a_drifting_balance_is_not_a_second_reaction():
    curves = [
        changed(curve, mass_mg=curve.mass_mg - 2e-5 * (curve.temperature_k - 423))
        for curve in stopped(reactions.ramps(reactions.single))
    ]
    assert tgalife.fit(curves, models=["first_order", *PAIRS]).models[0].name == "first_order"


def test_rivals_that_disagree_beyond_the_runs_are_a_caution():
    curves = stopped(reactions.ramps(reactions.single))
    models = ["first_order", "contracting_volume", "nth_order"]
    result = tgalife.fit(curves, models=models, level_percent=75, service_temperatures_c=[300])
    assert codes(result)["models_indistinct"] == "caution"
    assert "level_not_reached" in codes(result)


def test_a_level_beyond_the_char_is_never_reached():
    curves = reactions.ramps(reactions.single)
    result = tgalife.fit(curves, models=["nth_order"], level_percent=90, service_temperatures_c=[9])
    assert life(result) is None


def test_denser_readings_add_no_certainty():
    results = [
        tgalife.fit(reactions.ramps(reactions.parallel, points=points), models=PAIRS[:2])
        for points in (1000, 20_000)
    ]
    sparse, dense = (result.models[1].delta_bic for result in results)
    assert dense == pytest.approx(sparse, rel=0.03)


def test_a_wrong_model_and_a_single_rate_are_flagged():
    curves = reactions.ramps(reactions.parallel)
    assert "poor_fit" in codes(tgalife.fit(curves, models=["first_order"]))
    alike = [reactions.ramps(reactions.single, seed=seed)[0] for seed in range(3)]
    assert codes(tgalife.fit(alike, models=["first_order"]))["narrow_rates"] == "unreliable"


def test_bad_input_is_refused():
    curves = reactions.ramps(reactions.single)
    flat = changed(curves[0], mass_mg=np.full(len(curves[0]), 10.0))
    for given, options, words in (
        (curves[:2], {}, "not 2"),
        (curves, {"models": ["magic"]}, "no model 'magic'"),
        (curves, {"level_percent": 100}, "the level"),
        ([*curves, flat], {}, "curve 6: no mass is lost"),
    ):
        with pytest.raises(tgalife.InputError, match=words):
            tgalife.fit(given, **options)


def test_measured_pmma_agrees_with_its_isoconversional_energy(measured):
    series = json.loads((measured / "series/expected.json").read_text())["pmma-umet"]
    curves = [tgalife.read(measured / "series/pmma-umet" / name) for name in series["files"]]
    best = tgalife.fit(curves, models=PAIRS, from_c=100, to_c=480).models[0]
    main = max(best.reactions, key=lambda reaction: reaction.loss_percent.value)
    expected = series["step"]["50"]["vyazovkin"]
    assert main.activation_energy_kj_per_mol.value == pytest.approx(expected, rel=0.1)
