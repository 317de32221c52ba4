import re
import tomllib

import numpy as np
import pytest

from tests.nights import toml, write_campaign, write_lab
from tgalife.config.shipped import example
from tgalife.kinetics.standards.iec import thermal_class

WORKED = tomllib.loads(example("rte.toml").read_text(encoding="utf-8"))


@pytest.fixture
def rte(cli, tmp_path):
    def run(**changes):
        tables = {name: table | changes.get(name, {}) for name, table in WORKED.items()}
        (tmp_path / "rte.toml").write_text(toml(tables))
        return cli("rte", "rte.toml", "--json").json

    return run


def test_the_worked_values(rte, cli):
    found = rte()
    values = [found[key]["value"] for key in ("rte_a_c", "ti_a_c", "hic_a_k")]
    assert values == pytest.approx([162.2, 154.8, 9.1], abs=0.05)
    assert found["reference_life_h"]["value"] == pytest.approx(11_336, abs=1)
    assert (found["thermal_class"], found["verdict"]) == ("155 (F)", "consistent")
    assert "162.2 °C" in cli("rte", "rte.toml").out


def test_the_interval_agrees_with_random_sampling(rte):
    draw = np.random.default_rng(0).normal
    energy, reference, life, reference_life = (
        draw(*p, 100_000) for p in ((120, 3), (110, 3), (800, 60), (600, 45))
    )
    wanted_h = reference_life * np.exp(reference / 8.314462618e-3 * (1 / 428.15 - 1 / 473.15))
    rte_c = 1 / (1 / 473.15 + 8.314462618e-3 / energy * np.log(wanted_h / life)) - 273.15
    found = rte()["rte_a_c"]
    assert [found["low"], found["high"]] == pytest.approx(
        np.quantile(rte_c, [0.025, 0.975]), abs=0.15
    )


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"candidate": {"oven_temperature_c": 211}}, "ovens_apart"),
        ({"candidate": {"oven_life_h": 2500}}, "oven_life_out_of_range"),
        ({"reference": {"oven_life_h": 300}}, "oven_life_short"),
        ({"reference": {"family": "silicone"}}, "reference_unsuitable"),
        ({"reference": {"tested_alike": False}}, "reference_unsuitable"),
        ({"candidate": {"glass_transition_c": 180}}, "crosses_transition"),
        ({"candidate": {"oven_life_h": 520}}, "class_uncertain"),
        ({"candidate": {"energy_sd_kj_per_mol": None}}, "deviation_unstated"),
    ],
)
def test_each_condition_that_is_not_met_is_a_finding(rte, changes, code):
    assert code in {f["code"] for f in rte(**changes)["findings"]} - {
        f["code"] for f in rte()["findings"]
    }


def test_classes():
    classes = [thermal_class(index_c) for index_c in (89.9, 90, 154.9, 155, 249, 274, 275)]
    assert classes == [None, "90 (Y)", "130 (B)", "155 (F)", "220 (R)", "250", "275"]


def test_a_campaign_logs_its_rating_unasked_and_lends_its_energy(cli, rte, tmp_path):
    write_lab(tmp_path)
    oven = {
        key: value for key, value in WORKED["candidate"].items() if key.startswith(("oven", "fam"))
    }
    result = cli(
        "run", write_campaign(tmp_path, rte=oven | {"reference": WORKED["reference"]}), "--json"
    ).json
    stored = rte(
        candidate={"campaign": "night", "energy_kj_per_mol": None, "energy_sd_kj_per_mol": None}
    )
    assert stored["rte_a_c"] == result["rte"]["rte_a_c"]
    assert stored["simulated"]
    assert f"RTE_A {stored['rte_a_c']['value']:.1f}" in (tmp_path / "results.log").read_text(
        "utf-8"
    )
    assert "RTE_A" in cli("results").out

    def crossings():
        candidate = {"campaign": "night", "energy_kj_per_mol": None, "energy_sd_kj_per_mol": None}
        findings = rte(candidate=candidate)["findings"]
        return [f["message"] for f in findings if f["code"] == "crosses_transition"]

    assert not crossings()
    assert cli("reanalyze", "night", "--melting-point", 327).code == 0
    assert "melting point, 327 °C" in crossings()[0]
    assert cli("rte", "rte.toml", "--report", "rte.html").code == 0
    report = (tmp_path / "rte.html").read_text("utf-8")
    assert re.search(r"Melting point\s*(<[^>]*>\s*)+327 °C", report)


@pytest.mark.parametrize(
    ("reference", "code"),
    [
        ({"thermal_index_c": 155, "oven_life_h": 100}, "reference_far"),
        ({"energy_kj_per_mol": 75}, "reference_far"),
        ({"oven_energy_kj_per_mol": 90}, "reference_energies_differ"),
    ],
)
def test_a_reference_that_is_unlike_the_candidate_or_itself(rte, reference, code):
    assert code in {finding["code"] for finding in rte(reference=reference)["findings"]}
    assert rte(reference={"oven_energy_kj_per_mol": 105})["verdict"] == "consistent"


def test_a_stored_energy_brings_its_overall_interval(rte, cli, tmp_path):
    typed = rte()["ti_a_c"]
    assert [typed["overall_low"], typed["overall_high"]] == [typed["low"], typed["high"]]
    write_lab(tmp_path, lag_sd_s=10, simulator={"temperature_scatter_k": 0})
    cli("run", write_campaign(tmp_path))
    stored = {"campaign": "night", "energy_kj_per_mol": None, "energy_sd_kj_per_mol": None}
    index = rte(candidate=stored)["ti_a_c"]
    assert index["overall_low"] < index["low"] - 1 < index["high"] + 1 < index["overall_high"]
