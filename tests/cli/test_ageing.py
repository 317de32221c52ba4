import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

R = 8.314462618
OVENS_C = (80, 95, 110, 125, 140, 155, 170)


def life_h(celsius, cold=135):
    energy = 135e3 if celsius > 125 else 1000 * cold
    return 1000 * np.exp(energy / R * (1 / (celsius + 273.15) - 1 / 398.15))


def write(name, header, rows):
    with Path(name).open("w", encoding="utf-8") as file:
        file.write("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return name


def curves(ovens_c=OVENS_C, cold=135, power=lambda celsius: 2, change=-100):
    noise = np.random.default_rng(1)
    rows = [
        (c, u * life_h(c, cold), 100 + change * (1 - 0.5**u ** power(c)) + noise.normal(0, 3))
        for c in ovens_c
        for u in np.repeat(np.linspace(0, 1.75, 8), 3)
    ]
    return write("curves.csv", "Temperature (°C),Time (h),Elongation (%)", rows)


def rates(ovens_c, cold):
    noise = np.random.default_rng(2)
    rows = [(c, 1e-8 * noise.lognormal(0, 0.05) / life_h(c, cold)) for c in 2 * list(ovens_c)]
    return write("rates.csv", "temperature_c,O2 consumption rate (mol/g/s)", rows)


def failures(ovens_c=(140, 155, 170)):
    rows = [(c, share * life_h(c)) for c in ovens_c for share in (0.8, 1, 1.25)]
    return write("failures.csv", "temperature_c,time_h", rows)


@pytest.fixture
def ageing(cli):
    def run(*arguments):
        outcome = cli("ageing", *arguments, "--json")
        assert outcome.code == 0, outcome.err
        return json.loads(outcome.out)

    return run


def energy(document):
    return document["activation_energy_kj_per_mol"]["value"]


def codes(document):
    return {finding["code"] for finding in document["findings"]}


def test_motorettes_without_the_coolest_oven_give_the_published_life(ageing, measured):
    header, *lines = (measured / "ageing/class_b_motorettes.csv").read_text().split()
    rows = [[line] for line in lines if not line.startswith("150")]
    document = ageing(write("m.csv", header, rows), "--service-temperature", 130)
    assert energy(document) == pytest.approx(69.2, rel=0.005)
    assert document["lifetimes"][0]["life_h"]["value"] == pytest.approx(26_096, rel=0.005)


def test_survivors_of_an_oven_without_failures_count(ageing, measured):
    document = ageing(measured / "ageing/class_b_motorettes.csv")
    assert energy(document) == pytest.approx(
        4.311 * np.log(10) * R, rel=0.001
    )  # Schmee and Hahn, 1979
    assert document["failures"]["log_sd"] == pytest.approx(0.2592 * np.log(10), rel=0.001)
    assert sum(not point["failed"] for point in document["points"]) == 23
    assert {"no_failures", "table_assumed"} <= codes(document)


def test_the_adhesive_superposes(ageing, measured):
    document = ageing(measured / "ageing/adhesive_bond_b.csv")
    estimate = document["activation_energy_kj_per_mol"]
    assert document["superposition"]["superposes"]
    assert 80 < estimate["low"] < estimate["value"] < estimate["high"] < 160


def test_without_survivors_the_interval_is_that_of_least_squares(ageing, monkeypatch):
    with_oven_error = ageing(failures())["activation_energy_kj_per_mol"]["high"]
    monkeypatch.setattr("tgalife.kinetics.ageing.failures.OVEN_ERROR_K", 0)
    document = ageing(failures())
    celsius, hours = np.loadtxt("failures.csv", delimiter=",", skiprows=1).T
    line = stats.linregress(1000 / R / (celsius + 273.15), np.log(hours))
    high = line.slope + stats.t.ppf(0.975, 7) * line.stderr
    assert document["activation_energy_kj_per_mol"]["high"] == pytest.approx(high, rel=1e-5)
    assert with_oven_error > high + 0.1
    assert life_h(document["thermal_index_c"]["value"]) == pytest.approx(20_000, rel=1e-4)


def test_two_slopes_are_found_and_shorten_the_life(ageing, cli):
    document = ageing(curves(cold=98), "--service-temperature", 60)
    slopes = document["two_slopes"]
    assert slopes["high_temperature_kj_per_mol"]["value"] == pytest.approx(135, rel=0.05)
    assert slopes["low_temperature_kj_per_mol"]["value"] == pytest.approx(98, rel=0.05)
    assert slopes["crossover_c"]["low"] < 125 < slopes["crossover_c"]["high"]
    assert document["lifetimes"][0]["life_h"]["value"] == pytest.approx(life_h(60, 98), rel=0.1)
    shorter = 100 * (1 - life_h(60, 98) / life_h(60))
    assert slopes["lifetimes"][0]["shorter_percent"] == pytest.approx(shorter, abs=3)
    assert "Two slopes fit better" in cli("ageing", "curves.csv").out


def test_a_steeper_cold_slope_is_reported_but_not_relied_on(ageing):
    document = ageing(curves(cold=170), "--service-temperature", 60)
    assert not document["two_slopes"]["used"]
    assert document["lifetimes"][0]["life_h"]["value"] < life_h(60, 170) / 1.2


def test_straight_data_keep_one_slope(ageing):
    document = ageing(curves())
    assert (document["two_slopes"], document["verdict"]) == (None, "consistent")
    last = document["superposition"]["shift_factors"][-1]
    assert last["shift_factor"]["value"] == pytest.approx(life_h(80) / life_h(170), rel=0.05)
    assert last["interpolated_life_h"] == pytest.approx(life_h(170), rel=0.1)


def test_curves_of_different_shape_do_not_superpose(ageing):
    document = ageing(curves(power=lambda celsius: 1 if celsius > 150 else 2))
    assert "no_superposition" in codes(document)
    assert document["verdict"] == "unreliable"


@pytest.mark.parametrize(("change", "end"), [(-100, "75%"), (-100, "75"), (200, "150%")])
def test_end_points(ageing, change, end):
    document = ageing(curves(change=change), "--end-point", end, "--service-temperature", 110)
    expected_h = life_h(110) * np.sqrt(np.log(0.75) / np.log(0.5))
    assert document["lifetimes"][0]["life_h"]["value"] == pytest.approx(expected_h, rel=0.06)


def test_a_rising_property_needs_its_own_end_point(cli):
    assert "--end-point" in cli("ageing", curves(change=200)).err


def test_tables_in_different_units_are_not_pooled(cli):
    for name, unit, at_c in (("a.csv", "MPa", 140), ("b.csv", "psi", 155)):
        rows = [(at_c, 100 * n, 100 - 10 * n) for n in range(8)]
        write(name, f"Temperature,Time,Strength\n°C,h,{unit}", rows)
    assert "different headings or units" in cli("ageing", "a.csv", "b.csv").err


def test_a_loose_energy_is_not_called_consistent(ageing, measured):
    document = ageing(measured / "ageing/adhesive_bond_b.csv", "--end-point", "70%")
    assert "energy_uncertain" in codes(document)


def test_a_tga_that_fits_only_the_hot_ovens_is_told_so(ageing):
    document = ageing(curves(cold=98), "--tga-energy", 135, "--tga-energy-sd", 2)
    (message,) = (f["message"] for f in document["findings"] if f["code"] == "tga_disagrees")
    assert "above the bend" in message


def test_the_report_holds_the_bend_and_the_tga(cli):
    tables = curves(OVENS_C[2:], cold=98), rates((35, 50, 65, 80, 95, 110, 125), cold=98)
    options = ("--tga-energy", 200, "--tga-energy-sd", 5, "--service-temperature", 60)
    assert cli("ageing", *tables, *options, "--report", "r.html").code == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Crossover", "% short of", "no: it differs by"))


def test_oxygen_rates_carry_the_line_down_to_room_temperature(ageing):
    files = curves(OVENS_C[2:], 98), rates(range(35, 126, 15), 98)
    document = ageing(*files, "--service-temperature", 35)
    assert document["lifetimes"][0]["life_h"]["value"] == pytest.approx(life_h(35, 98), rel=0.15)
    assert document["evidence_down_to_c"] == 35
    assert "overlap_agrees" in codes(document)


def test_rates_with_another_energy_or_no_overlap_are_flagged(ageing):
    assert "overlap_disagrees" in codes(ageing(curves(), rates(range(35, 126, 15), 70)))
    apart = ageing(failures(), rates((40, 60, 80), 70))
    assert "no_overlap" in codes(apart)
    assert energy(apart) == pytest.approx(135)


def test_rates_alone_give_an_energy_and_no_life(ageing, cli):
    document = ageing(rates((40, 60, 80, 100), 98))
    assert energy(document) == pytest.approx(98, rel=0.03)
    assert document["lifetimes"] == []
    assert "no life" in cli("ageing", "rates.csv").out


@pytest.mark.parametrize("order", [1, 0.5])
def test_order_in_oxygen(ageing, order):
    noise = np.random.default_rng(3)
    rows = [
        (c, o2, 60 * life_h(c) * (20.95 / o2) ** order * noise.lognormal(0, 0.04))
        for c in (180, 190, 200, 210)
        for o2 in (10, 21, 50, 100)
    ]
    document = ageing(write("oit.csv", "T (°C),O2 (%),OIT (min)", rows))
    assert document["oxygen"]["order"]["value"] == pytest.approx(order, abs=0.04)
    assert document["oxygen"]["first_order"] == (order == 1)
    assert document["lifetimes"][-1]["life_h"]["value"] == pytest.approx(life_h(180), rel=0.06)


@pytest.mark.parametrize(("tga", "agrees"), [(140, True), (200, False)])
def test_comparison_with_the_tga(ageing, tga, agrees):
    document = ageing(failures(), "--tga-energy", tga, "--tga-energy-sd", 4)
    assert document["tga"]["agrees"] == agrees
    assert ("tga_disagrees" in codes(document)) != agrees


def test_three_ovens_above_a_bend_say_that_they_cannot_show_it(ageing):
    found = ageing(failures(), "--service-temperature", 60)
    (unseen,) = (finding for finding in found["findings"] if finding["code"] == "bend_unseen")
    assert unseen["severity"] == "caution"
    assert (
        unseen["life_factor"] > found["lifetimes"][0]["life_h"]["value"] / life_h(60, cold=98) > 4
    )


def test_a_melting_point_between_ovens_and_service(ageing):
    asked = (failures(), "--service-temperature", 100, "--melting-point")
    assert "crosses_transition" in codes(ageing(*asked, 120)) - codes(ageing(*asked, 250))


def test_a_line_that_flattens_in_the_hottest_ovens_points_to_oxygen(ageing):
    (curved,) = (f for f in ageing(curves(cold=200))["findings"] if f["code"] == "curved_arrhenius")
    assert "diffusion-limited oxidation" in curved["message"]
