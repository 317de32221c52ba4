import math
import random
import sys

import pytest
import sqlalchemy as sa
from scipy.optimize import brentq

from tests.nights import PTFE_KJ_PER_MOL, QUICK, campaign_text, night
from tgalife.config.shipped import example
from tgalife.storage import tables
from tgalife.storage.jobs import jobs_of

R = 8.314462618e-3


@pytest.mark.parametrize("link", ["pty", "visa"])
def test_the_demo_campaign_passes_over_each_link(tmp_path, link):
    if link == "pty" and sys.platform == "win32":
        pytest.skip("Windows has no ptys")
    with night(tmp_path, link) as n:
        n.run(example("campaign.toml").read_text(encoding="utf-8"))
        assert [run["state"] for run in n.runs] == ["completed"] * 10
        assert n.energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.02)
        assert not [event for event in n.events if event["kind"] in ("gap", "link_lost")]


@pytest.mark.parametrize("seed", range(6))
def test_random_materials_give_their_energy_and_life(tmp_path, seed):
    rng = random.Random(seed)
    energy, level_k, order = rng.uniform(120, 300), rng.uniform(560, 760), rng.choice([0, 1, 2])
    prefactor = 2.5e-4 * math.exp(energy / (R * level_k))
    reaction = {"energy_kj_per_mol": energy, "prefactor_per_s": prefactor, "order": order}
    exposure = {0: 0.05, 1: -math.log(0.95), 2: 1 / 0.95 - 1}[order]
    slowest_k = brentq(
        lambda t: prefactor * 60 * R * t * t / energy * math.exp(-energy / (R * t)) - exposure,
        300,
        1000,
    )
    service_k = slowest_k - 50
    method = QUICK | {"rates_k_per_min": [1, 2, 5, 10, 20], "from_c": round(level_k - 450)}
    simulator = {"seed": seed, "temperature_scatter_k": 0, "reactions": [reaction]}
    with night(tmp_path, simulator=simulator) as n:
        n.run(campaign_text(method, analysis={"service_temperatures_c": [service_k - 273.15]}))
        true_life_h = exposure / (prefactor * math.exp(-energy / (R * service_k))) / 3600
        assert n.energy == pytest.approx(energy, rel=0.01)
        assert n.result["lifetimes"][0]["life_h"]["value"] == pytest.approx(true_life_h, rel=0.15)


def test_the_store_holds_every_reading_and_the_points(tmp_path):
    with night(tmp_path) as n:
        n.run(campaign_text(analysis={"level_percent": 7}))
        for run in n.runs:
            query = sa.select(tables.samples).where(tables.samples.c.run_id == run["id"])
            rows = n.store.rows(query.order_by("sequence"))
            assert [row["time_s"] for row in rows] == [5.0 * i for i in range(run["samples"])]
            assert list(dict.fromkeys(row["phase"] for row in rows)) == [
                "load",
                "purge",
                "equilibrate",
                "measure",
                "cool",
            ]
            assert rows[-1]["temperature_c"] < 51
        points = n.store.rows(sa.select(tables.conversion_points))
        assert {(p["run_id"], p["level_percent"]) for p in points} == {
            (run, level) for run in (1, 2, 3) for level in (0.5, 1, 2.5, 5, 7, 10, 20)
        }
        assert [run["pan"] for run in n.runs] == [1, 2, 3]
        (line,) = n.lab.results_log.read_text(encoding="utf-8").splitlines()
        assert f"E {n.energy:.1f}" in line
        assert n.bench.setpoint_c is None


def test_drying_keeps_moisture_out_of_the_level(tmp_path):
    method = QUICK | {
        "from_c": 120,
        "stop_at_loss_percent": 8,
        "drying": {"temperature_c": 130, "duration_min": 30},
    }
    with night(tmp_path, simulator={"moisture_percent": 15}) as n:
        n.run(campaign_text(method))
        assert n.result["runs"][0]["temperature_c"] == pytest.approx(791.2 - 273.15, abs=0.5)


def test_an_abort_switches_the_heater_off_and_keeps_the_data(tmp_path):
    with night(tmp_path) as n:
        n.station.clock.at(2000, n.abort)
        n.run()
        assert [run["state"] for run in n.runs] == ["aborted"] * 3
        assert n.runs[0]["samples"] == pytest.approx((2000 - 80) / 5, abs=5)
        assert n.bench.setpoint_c is None
        assert n.bench.furnace_c > 300


def test_an_oxidising_purge_ends_inert(tmp_path):
    with night(tmp_path) as n:
        seen = []
        n.station.clock.at(1500, lambda: seen.append(n.bench.gas))
        n.station.clock.at(2000, n.abort)
        n.run(campaign_text(QUICK | {"gas": "air"}))
        assert [*seen, n.bench.gas] == ["air", "nitrogen"]


def test_a_level_never_reached_fails_the_job_and_not_the_runs(tmp_path):
    with night(tmp_path) as n:
        n.run(campaign_text(QUICK | {"to_c": 450}))
        (job,) = jobs_of(n.store, n.row["id"])
        assert n.row["state"] == "completed"
        assert job["state"] == "failed"
        assert "never reached" in job["error"]
