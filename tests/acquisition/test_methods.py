import math

import numpy as np
import pytest

from tests.exported import Watched, write_folder_lab
from tests.nights import campaign_text, night, write_campaign, write_lab
from tests.rigs import rig
from tgalife.config.lab import load_lab
from tgalife.storage.jobs import jobs_of, list_results
from tgalife.storage.store import Store

R = 8.314462618e-3
JUMP = {"kind": "factor-jump", "from_c": 150, "to_c": 600, "sample_interval_s": 2}
POLYSTYRENE = {"name": "polystyrene", "mass_mg": 20}
HOLDS = {"kind": "isothermal", "temperatures_c": [310, 325, 340, 355], "max_hours": 4}
HOLDS |= {"stop_at_loss_percent": 15, "sample_interval_s": 2}
SINE = {"kind": "modulated", "from_c": 250, "to_c": 450, "rate_k_per_min": 2}


def run(n, method=JUMP, material=POLYSTYRENE):
    return n.run(campaign_text(method, material=material))


def codes(n):
    return {finding["code"] for finding in n.result["findings"]}


def decided(n, key):
    data = [event["data"] or {} for event in n.events if event["kind"] == "decision"]
    return np.array([entry[key] for entry in data if key in entry])


def test_polystyrene_with_bubbles(tmp_path):
    with night(tmp_path, simulator={"bubbles": True}) as n:
        seen = []
        n.station.clock.at(4 * 3600, lambda: seen.append(n.control.live.energy_kj_per_mol))
        run(n)
        assert n.energy == pytest.approx(187.9, abs=1)
        assert seen[0]["value"] == pytest.approx(187.9, abs=2)
        assert n.bench.now_s < 8 * 3600
        jumps_k = decided(n, "to_c") - decided(n, "from_c")
        assert ((abs(jumps_k) > 5.9) & (abs(jumps_k) < 10.1)).all()
        assert 0.3 < np.mean(jumps_k < 0) < 0.5
        rates = decided(n, "rate_percent_per_min")[1:]  # the first is at the band's very edge
        assert 0.08 < min(rates) < max(rates) < 0.5
        assert n.result["verdict"] == "consistent"


@pytest.mark.parametrize(
    ("energy", "order"), [(80, 0), (80, 2), (150, 1), (250, 2), (350, 0), (350, 1)]
)
def test_any_material_without_retuning(tmp_path, energy, order):
    prefactor = 3e-5 * math.exp(energy / (R * (480 + energy)))
    reaction = {"energy_kj_per_mol": energy, "prefactor_per_s": prefactor, "order": order}
    with night(tmp_path, simulator={"reactions": [reaction], "bubbles": order == 1}) as n:
        run(n, JUMP | {"to_c": 700}, {"name": "x"})
        assert n.energy == pytest.approx(energy, rel=0.01)
        assert "energy_varies" not in codes(n)
        if order != 1:  # bursts are a loss too, and one that this formula lacks
            exposure = {0: 0.05, 2: 1 / 0.95 - 1}[order]
            true_h = exposure / prefactor * math.exp(energy / (R * 573.15)) / 3600
            assert n.result["lifetimes"][0]["life_h"]["value"] == pytest.approx(true_h, rel=0.1)


def test_a_lagging_thermocouple_does_not_bias_the_jumps(tmp_path):
    with night(tmp_path, simulator={"sensor_lag_s": 8}) as n:
        assert run(n).energy == pytest.approx(187.9, rel=0.01)


def test_two_stages_show_both_energies(tmp_path):
    with night(tmp_path) as n:
        run(n, material={"name": "polyurethane", "mass_mg": 20})
        stages = [
            s["activation_energy_kj_per_mol"]["value"] for s in n.result["within_run"]["stages"]
        ]
        assert [stages[0], stages[-1]] == pytest.approx([130, 210], rel=0.02)
        assert n.energy == stages[0]
        assert "energy_varies" in codes(n)


def test_a_sample_that_never_reacts_ends_safely_without_an_energy(tmp_path):
    with night(tmp_path) as n:
        run(n, JUMP | {"to_c": 350}, {"name": "PTFE"})
        assert n.runs[0]["reason"] == "no measurable loss up to 350 °C"
        assert "no activation energy" in jobs_of(n.store, n.row["id"])[0]["error"]
        assert (n.bench.setpoint_c, n.bench.furnace_c < 51) == (None, True)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"max_hours": 3}, "the time is up"),
        ({"stop_at_precision_percent": 0.5}, "E is known to ±0.5 %"),
    ],
)
def test_other_reasons_to_stop(tmp_path, settings, reason):
    with night(tmp_path) as n:
        run(n, JUMP | settings)
        assert n.runs[0]["reason"] == reason
        assert n.bench.now_s < 3600 * settings.get("max_hours", 5)
        assert n.energy == pytest.approx(187.9, rel=0.01)


def test_the_range_is_never_left_and_a_failing_fit_stops_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr("tgalife.acquisition.programmes.steering.jumps._fit_one", lambda *_: 1 / 0)
    with night(tmp_path) as n:
        run(n, JUMP | {"to_c": 333, "max_hours": 4})
        assert n.result["runs"][0]["window"]["to_c"] < 333.5
        assert n.energy == pytest.approx(187.9, rel=0.01)


def test_a_level_before_the_first_jump_is_flagged(tmp_path):
    with night(tmp_path) as n:
        n.run(
            campaign_text(
                JUMP | {"max_hours": 4}, material=POLYSTYRENE, analysis={"level_percent": 1}
            )
        )
        assert "level_before_evidence" in codes(n)


def test_on_a_rig_without_a_sample_thermocouple(tmp_path):
    with night(tmp_path, **rig("sbi", "watlow-pm", gas=None, thermocouple=None)) as n:
        run(n, JUMP | {"sample_interval_s": 5}, {"name": "polystyrene-oxygen", "mass_mg": 100})
        assert n.energy == pytest.approx(90, rel=0.01)


FIXED = JUMP | {"plateaus_c": [325, 335, 328, 338, 331, 341, 334, 344], "plateau_min": 8}


@pytest.mark.parametrize(("method", "within"), [(FIXED, 0.01), (HOLDS, 0.01), (SINE, 0.03)])
def test_each_method_is_right_also_when_its_exports_are_watched_or_analysed(
    cli, tmp_path, method, within
):
    write_lab(tmp_path)
    stored = cli("run", write_campaign(tmp_path, method, material=POLYSTYRENE), "--json").json
    cli("export", "--out", "out")
    exports = sorted((tmp_path / "out/readings").iterdir())
    recognised = cli("analyze", *exports, "--service-temperature", 300, "--json").json
    assert "Verdict" in cli("results").out
    (elsewhere := tmp_path / "vendor").mkdir()
    lab = load_lab(write_folder_lab(elsewhere))
    with Store(lab.store) as store:
        watched = Watched(lab, store)
        watched.submit(method)
        for path in exports:
            watched.drop(path.name, path.read_bytes())
        assert watched.problems == []
        (from_folder,) = list_results(store)
    true_h = -math.log(0.95) / 6e11 * math.exp(187.9 / (R * 573.15)) / 3600
    for result in (stored, recognised, from_folder):
        assert result["method"] == method["kind"]
        assert result["activation_energy_kj_per_mol"]["value"] == pytest.approx(187.9, rel=within)
        assert result["lifetimes"][0]["life_h"]["value"] == pytest.approx(true_h, rel=0.06)


def test_a_run_sheet_has_fixed_plateaus_and_a_rig_refuses_a_sine(cli, tmp_path):
    write_folder_lab(tmp_path)
    assert "Hold at 170 °C for 10 min" in cli("check", write_campaign(tmp_path, JUMP)).out
    write_lab(tmp_path, **rig())
    assert "cannot do" in cli("check", write_campaign(tmp_path, SINE)).err
