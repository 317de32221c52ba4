import numpy as np
import pytest

import tgalife
from tests.adaptive import ADAPTIVE, CLASSIC, HIDDEN_PATH, TRUE_LIFE_H, material_of, planned_night
from tests.nights import campaign_text, night, write_campaign, write_lab
from tests.synthetic import TYPICAL, campaign, ramp, scattered
from tgalife.replicates import group_rates

NO_HOLD = ADAPTIVE | {"closing_hold_h": 0}


def events(n, kind):
    return [event for event in n.events if event["kind"] == kind]


def codes(n):
    return {finding["code"] for finding in n.result["findings"]}


def test_a_night_plans_itself_and_its_hold_supports_it(tmp_path):
    with planned_night(tmp_path, ADAPTIVE) as n:
        rates = [run["heating_rate_k_per_min"] for run in n.result["runs"]]
        assert len(group_rates(rates)) >= 4
        assert max(rates) < 20.2
        assert 12 < n.bench.now_s / 3600 <= 16
        assert len(events(n, "decision")) == len(
            n.runs
        )  # one for each chosen run, and the last to stop
        assert [run["pan"] for run in n.runs] == list(range(1, len(n.runs) + 1))
        life = n.result["lifetimes"][0]
        assert life["life_h"]["low"] < TRUE_LIFE_H < life["life_h"]["high"]
        (hold,), (prediction,) = n.result["holds"], events(n, "prediction")
        assert prediction["at"] <= n.runs[-1]["started_at"]
        assert hold["level_percent"] == prediction["data"]["level_percent"]
        assert hold["predicted_h"]["value"] == pytest.approx(
            prediction["data"]["predicted_h"]["value"], rel=0.1
        )
        assert hold["agrees"]
        assert n.result["diagnostics"]["isoconversional_plot"]["parallel"]
        assert (
            life["evidence_down_to_c"]
            == hold["temperature_c"]
            < min(r["temperature_c"] for r in n.result["runs"]) - 30
        )


@pytest.mark.parametrize(
    "method", [ADAPTIVE, CLASSIC | {"closing_hold_h": 4, "stop_at_loss_percent": 25}]
)
def test_the_hold_exposes_a_hidden_path(tmp_path, method):
    with planned_night(tmp_path, method, **HIDDEN_PATH) as n:
        assert "hold_disagrees" in codes(n)
        assert n.result["verdict"] == "unreliable"


@pytest.mark.parametrize(("energy", "budget_h"), [(80, 16), (350, 7)])
def test_the_budget_holds(tmp_path, energy, budget_h):
    method = ADAPTIVE | {"from_c": 50, "to_c": 620, "budget_h": budget_h}
    with planned_night(tmp_path, method, **material_of(energy)) as n:
        assert n.bench.now_s / 3600 <= budget_h
        assert n.energy == pytest.approx(energy, rel=0.05)


def test_the_budget_holds_over_many_runs_and_with_a_slow_autosampler(tmp_path, monkeypatch):
    monkeypatch.setattr("tgalife.simulators.line_tga._LOADING_S", 400)
    with planned_night(tmp_path, NO_HOLD | {"from_c": 50}, **material_of(90)) as n:
        assert len(n.runs) > 15
        assert 15 < n.bench.now_s / 3600 <= 16


def test_a_fast_run_does_not_age_its_sample_before_it_measures(tmp_path):
    """With an induction period, five minutes at each ramp's start would make E 2.6 % too high."""
    ptfe = HIDDEN_PATH["reactions"][0]
    reactions = [ptfe | {"share": 0.001}, ptfe | {"share": 0.99}]
    simulator = {"scheme": "consecutive", "reactions": reactions, "temperature_scatter_k": 0}
    with planned_night(tmp_path, NO_HOLD | {"equilibrate_min": 5}, **simulator) as n:
        assert n.energy == pytest.approx(346.21, rel=0.01)


EARLY_STEP = {"energy_kj_per_mol": 100, "prefactor_per_s": 1e7, "share": 0.02}


@pytest.mark.parametrize(
    ("from_c", "simulator"),
    [
        (30, {"moisture_percent": 1.5}),
        (200, {"reactions": [EARLY_STEP, HIDDEN_PATH["reactions"][0]]}),
    ],
)
def test_with_an_early_loss_every_ramp_counts_it_and_the_hold_does_not(tmp_path, from_c, simulator):
    with night(tmp_path, simulator=simulator) as n:
        n.run(campaign_text(ADAPTIVE | {"from_c": from_c}, analysis={"corrections": False}))
        assert max(run["window"]["from_c"] for run in n.result["runs"]) < from_c + 20
        assert n.energy == pytest.approx(346.21, rel=0.02)
        assert "early_loss" in codes(n)
        assert n.result["holds"][0]["agrees"]


def test_a_night_on_an_instrument_of_unknown_lag_has_no_fast_run(tmp_path):
    with planned_night(tmp_path, NO_HOLD, sample_lag_s=15) as n:
        assert max(run["heating_rate_k_per_min"] for run in n.result["runs"]) < 11
        life = n.result["lifetimes"][0]["life_h"]
        assert life["overall_low"] < TRUE_LIFE_H < life["overall_high"]


def test_moisture_is_no_reason_to_start_every_ramp_cold(tmp_path):
    with night(tmp_path, simulator={"moisture_percent": 1.5}) as n:
        n.run(campaign_text(ADAPTIVE | {"from_c": 30, "budget_h": 8, "sample_interval_s": 5}))
        assert max(run["window"]["from_c"] for run in n.result["runs"]) > 400
        assert n.energy == pytest.approx(346.21, rel=0.02)
        assert "moisture_removed" in codes(n)


def test_fast_runs_pile_up_only_where_the_lag_is_known():
    curves = scattered(campaign(), np.random.default_rng(0))

    def fast_runs(**errors):
        advice = tgalife.analyze(
            curves, service_temperatures_c=[200], instrument_errors=errors
        ).next_runs
        assert advice.overall_factor_expected < advice.overall_factor_now
        return sum(planned.count for planned in advice.ramps if planned.rate_k_per_min > 6), advice

    (unknown, advice), (known, _) = fast_runs(), fast_runs(lag_sd_s=0)
    assert unknown == 0 < known
    assert advice.asks_for[0].name == "calibration"


def test_buoyancy_larger_than_the_holds_loss_does_not_spoil_it(tmp_path):
    method = CLASSIC | {"from_c": 50, "closing_hold_h": 4, "stop_at_loss_percent": 25}
    with night(tmp_path, simulator={"buoyancy_ug": 150}) as n:
        n.run(campaign_text(method | {"rates_k_per_min": [2, 5, 10, 20]}))
        assert n.result["holds"][0]["agrees"]


def test_a_level_in_the_second_stage_gets_its_energy_and_no_hold(tmp_path):
    with night(tmp_path, load_temperature_c=95, simulator={"preset": "polyurethane"}) as n:
        method = ADAPTIVE | {"from_c": 100, "to_c": 600, "budget_h": 12}
        n.run(campaign_text(method, analysis={"level_percent": 50}))
        assert n.energy == pytest.approx(210, rel=0.02)
        assert "a hold would test nothing" in n.row["reason"]


@pytest.mark.parametrize("short", [{"budget_h": 4}, {"pans": 4}])
def test_four_rates_come_before_the_hold(tmp_path, short):
    with planned_night(tmp_path, ADAPTIVE | short) as n:
        assert len(group_rates([run["heating_rate_k_per_min"] for run in n.result["runs"]])) == 4


def test_a_closing_hold_caps_no_prediction(cli, tmp_path):
    with planned_night(tmp_path, ADAPTIVE | {"budget_h": 9}) as n:
        assert n.result["holds"]
    answer = cli(
        "predict", "--campaign", "night", "--temperature", 300, "--level", 5, "--json"
    ).json
    time_h = answer["predictions"][0]["times"][0]["time_h"]
    assert time_h["low"] < TRUE_LIFE_H < time_h["high"]


def test_recommended_runs_cover_what_the_others_counted(measured):
    curves = [tgalife.read(path) for path in sorted((measured / "series/pmma-umet").glob("*.csv"))]
    for basis in ("mass", "step"):
        result = tgalife.analyze(curves, basis=basis)
        assert result.next_runs.ramps
        for planned in result.next_runs.ramps:
            assert planned.from_c <= max(run.window.from_c for run in result.runs)
            assert (planned.stop_at_loss_percent is None) == (basis == "step")
            assert planned.to_c > 500 or basis == "mass"


def test_pans_and_precision_end_it_early(tmp_path):
    for name, settings in (("pans", {"pans": 5}), ("precise", {"stop_at_precision_percent": 150})):
        (tmp_path / name).mkdir()
        with planned_night(tmp_path / name, NO_HOLD | settings) as n:
            assert (
                len(n.runs) == 5 if name == "pans" else "known to within 150 %" in n.row["reason"]
            )


def test_a_restart_resumes_the_plan(tmp_path):
    with night(tmp_path, load_temperature_c=95) as n:

        def die():
            raise KeyboardInterrupt  # passes every handler, as a kill does

        n.station.clock.at(5.2 * 3600, die)
        with pytest.raises(KeyboardInterrupt):
            n.run(campaign_text(NO_HOLD))
        n.run(campaign_text(NO_HOLD))
        assert [run["state"] for run in n.runs].count("interrupted") == 1
        assert {run["campaign_id"] for run in n.runs} == {1}
        assert 15 < n.bench.now_s / 3600 <= 16
        assert n.energy == pytest.approx(346.21, rel=0.02)


def test_a_sample_that_never_reacts_ends_after_scouting(tmp_path):
    with planned_night(tmp_path, ADAPTIVE | {"to_c": 400}) as n:
        assert (len(n.runs), n.row["state"]) == (1, "failed")
        assert "did not reach the level" in n.row["reason"]


def test_check_shows_the_budget_and_refuses_one_too_short(cli, tmp_path):
    write_lab(tmp_path)
    assert cli("check", write_campaign(tmp_path, ADAPTIVE), "--json").json["duration_h"] == 16
    assert "too short" in cli("run", write_campaign(tmp_path, ADAPTIVE | {"budget_h": 2})).err


def test_recommended_runs_narrow_the_interval_as_promised():
    options = {"service_temperatures_c": [200], "next_runs_h": 12}
    advice = tgalife.analyze(scattered(campaign(), np.random.default_rng(0)), **options).next_runs
    assert 11 < sum(run.count * run.duration_h for run in advice.ramps) <= 12
    added = [
        ramp(run.rate_k_per_min, from_c=run.from_c, to_c=run.to_c, points=500)
        for run in advice.ramps
        for _ in range(run.count)
    ]
    shrinks = []
    for curves in (campaign(points=500), campaign(points=500) + added):
        lives = [
            tgalife.analyze(scattered(curves, np.random.default_rng(seed)), **options)
            .lifetimes[0]
            .life_h
            for seed in range(15)
        ]
        shrinks.append(np.sqrt(np.mean([np.log(life.high / life.value) ** 2 for life in lives])))
    promised = np.log(advice.life_factor_expected) / np.log(advice.life_factor_now)
    assert shrinks[1] / shrinks[0] == pytest.approx(promised, rel=0.3)
    assert np.median([life.value for life in lives]) == pytest.approx(TYPICAL.life_h(200), rel=0.15)


def test_a_spoiled_hold_is_tried_again_on_a_fresh_pan(tmp_path):
    with night(tmp_path, load_temperature_c=95) as n:

        def die_in_the_hold():
            if not (n.control.live.run or "").startswith("hold") or not n.control.live.loss_percent:
                return n.station.clock.at(n.bench.now_s + 60, die_in_the_hold)
            raise KeyboardInterrupt

        n.station.clock.at(3600, die_in_the_hold)
        text = campaign_text(ADAPTIVE | {"pans": 12, "stop_at_precision_percent": 150})
        with pytest.raises(KeyboardInterrupt):
            n.run(text)
        n.run(text)
        holds = [run["state"] for run in n.runs if run["label"].startswith("hold")]
        assert holds == ["interrupted", "completed"]
        assert n.result["holds"][0]["agrees"]
        assert n.bench.now_s / 3600 <= 16
