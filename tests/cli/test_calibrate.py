"""Calibration from files and as a campaign, and how later results use it."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import tgalife
from tests import ordinary
from tests.nights import PTFE_KJ_PER_MOL, QUICK, write_campaign, write_lab
from tests.ordinary import ALUMEL_C, NICKEL_C, Instrument, Polymer, curie_run
from tests.synthetic import changed
from tgalife.curve import CurveInfo, VendorCalibration
from tgalife.formats.vendors.trios_calibration import with_calibration

OFF = Instrument(offset_k=3, lag_s=12, buoyancy_ug=100, scatter_k=0.1)
STANDARDS = {"nickel": NICKEL_C, "alumel": ALUMEL_C}
CURIE = {
    "kind": "calibration",
    "standards": [{"name": "nickel", "curie_c": 357}, {"name": "iron", "curie_c": 770}],
    "sample_interval_s": 2,
}


def standards(instrument=OFF, points_c=(NICKEL_C, ALUMEL_C), rates=(2, 20), pull=0.02):
    random = np.random.default_rng(0)
    return [curie_run(instrument, random, at_c, rate, pull) for at_c in points_c for rate in rates]


def samples(instrument=OFF, polymer=Polymer()):  # noqa: B008
    programmes = ordinary.ramps(points=800)
    return ordinary.measured(polymer, instrument, np.random.default_rng(1), programmes)


def saved(folder, name, curves):
    paths = [folder / f"{name}{index}.csv" for index in range(len(curves))]
    for path, curve in zip(paths, curves, strict=True):
        columns = np.column_stack((curve.time_s, curve.temperature_k, curve.mass_mg))
        np.savetxt(path, columns, "%.5f", ",", header="time_s,temperature_k,mass_mg", comments="")
    return paths


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize("pull", [0.02, -0.02, 0.003])
@pytest.mark.parametrize("lag_s", [12, -12])
def test_offset_and_lag_are_found_with_the_magnet_above_or_below(pull, lag_s):
    found = tgalife.calibrate(standards(replace(OFF, lag_s=lag_s), pull=pull), STANDARDS)
    assert found.offset_k == pytest.approx(3, abs=0.4)
    assert found.lag_s == pytest.approx(lag_s, abs=1.5)
    assert found.findings == ()


def test_a_rounded_step_ends_where_its_tangent_does():
    time_s = np.arange(0, 1200, 0.5)
    runs = []
    for rate in (5, 20):
        at_k = 580 + 100 * time_s / 1200
        pulled = 1 / (1 + np.exp((at_k - 630) / 1.5))  # its tangent ends 3 K past its middle
        runs.append(tgalife.Curve(time_s * 5 / rate, at_k, 10 + 0.2 * pulled))
    found = tgalife.calibrate(runs, {"nickel": 633 - 273.15})
    assert found.offset_k == pytest.approx(0, abs=0.5)


def test_one_standard_is_less_sure_far_from_it():
    found = tgalife.calibrate(standards(points_c=[ALUMEL_C]), {"alumel": (ALUMEL_C, 0.2)})
    assert found.offset_sd_at(450) > 4 * found.offset_sd_at(ALUMEL_C)


@pytest.mark.parametrize(
    ("curves", "certified", "words"),
    [
        (lambda: standards(rates=[20]), STANDARDS, "two rates"),
        (lambda: standards(pull=0), STANDARDS, "no Curie step"),
        (lambda: standards(points_c=[NICKEL_C]), {"nickel": 300}, "no Curie step"),
        (samples, {"nickel": NICKEL_C}, "no Curie step"),
        (standards, {"nickel": 358, "other": 380}, "told apart"),
        (standards, {"nickel": "358"}, "curie_c"),
        (list, STANDARDS, "no runs"),
    ],
)
def test_what_shows_no_offset_and_lag_is_refused(curves, certified, words):
    with pytest.raises(tgalife.InputError, match=words):
        tgalife.calibrate(curves(), certified)


def test_from_files_to_a_corrected_life(cli, tmp_path):
    certified = ("--standard", f"nickel={NICKEL_C}±0.3", "--standard", f"alumel={ALUMEL_C}")
    files = saved(tmp_path, "curie", standards())
    shown = cli("calibrate", *files, *certified, "--save", "cal.json")
    assert "Lag" in shown.out
    before = files[0].read_bytes()
    assert cli("calibrate", *files, *certified, "--save", files[0]).code == 2
    assert files[0].read_bytes() == before

    runs = (*saved(tmp_path, "run", samples()), "--service-temperature", 250)
    blanks = [f"--blank={path}" for path in saved(tmp_path, "blank", samples(polymer=None))]
    result = cli("analyze", *runs, *blanks, "--calibration", "cal.json", "--json").json
    life = result["lifetimes"][0]["life_h"]
    assert life["value"] == pytest.approx(127, rel=0.1)
    assert life["overall_high"] < 2.25 * life["overall_low"]
    assert [one["name"] for one in result["assurance"]["corrections"]] == ["blank", "calibration"]
    for command in ("predict", "fit"):
        model = ["--model", "first_order"] if command == "fit" else []
        assert "from calibration" in cli(command, *runs, *model, "--calibration", "cal.json").out
    raw = cli("analyze", *runs, "--no-corrections", "--lag-sd", 2, "--json").json
    assert raw["assurance"]["corrections"] == []
    assert raw["assurance"]["allowance"]["lag_sd_s"] == 2
    (tmp_path / "cal.json").write_text(json.dumps({"offset_k": 1}))
    assert "is no calibration" in cli("analyze", *runs, "--calibration", "cal.json").err


@pytest.mark.parametrize(
    ("info", "code"),
    [
        (CurveInfo(run_on="2026-03-01", gas="N2", pan="Platinum"), None),
        (CurveInfo(run_on="2026-12-01"), "calibration_old"),
        (CurveInfo(gas="helium"), "calibration_conditions"),
        (CurveInfo(pan="alumina"), "calibration_conditions"),
        (
            CurveInfo(vendor_calibration=VendorCalibration("2026-02-01", None, None, ())),
            "calibration_conditions",
        ),
    ],
)
def test_a_calibration_that_is_old_or_of_other_conditions_is_named_and_trusted_less(info, code):
    found = tgalife.calibrate(standards(), STANDARDS, gas="nitrogen", pan="platinum")
    found = replace(found, made_at=datetime(2026, 1, 10, tzinfo=UTC))
    result = tgalife.analyze([changed(c, info=info) for c in samples()], calibration=found)
    assert {one for one in codes(result) if "calibration" in one} == {code} - {None}
    assert (result.assurance.allowance.offset_sd_k > 1) == bool(code)


def test_runs_under_two_of_the_vendors_calibrations():
    def under(measured_c):
        theirs = VendorCalibration("2025-01-10", "Nitrogen", "Platinum", ((358.2, measured_c),))
        return CurveInfo(run_on="2026-01-10", gas="air", vendor_calibration=theirs)

    curves = [changed(c, info=under(355 if n < 2 else 359)) for n, c in enumerate(samples())]
    expected = {"calibration_old", "calibration_conditions", "calibration_drifted"}
    assert expected <= codes(tgalife.analyze(curves))


def test_a_trios_export_gives_its_calibration(measured):
    info = tgalife.read(measured / "native/VLL-R444.txt").info
    points_c = ((152.6, 152.3602), (358.2, 355.4649))
    assert info.vendor_calibration == VendorCalibration(
        "2022-01-28", "Nitrogen", "Platinum HT", points_c
    )
    assert (info.run_on, info.pan) == ("2023-09-28", "Platinum HT")


def test_a_campaign_calibrates_and_later_results_use_it(cli, tmp_path):
    def lab(offset_k):
        errors = {
            "temperature_offset_k": offset_k,
            "sample_lag_s": 15,
            "curie_points_c": {"nickel": 357},
        }
        write_lab(tmp_path, simulator=errors, pan_type="alumina", offset_sd_k=4)

    def energy(result):
        return result["activation_energy_kj_per_mol"]["value"]

    lab(3)
    raw = cli("run", write_campaign(tmp_path, QUICK), "--json").json
    assert energy(raw) < 0.92 * PTFE_KJ_PER_MOL
    assert raw["assurance"]["allowance"]["offset_sd_k"] == 4
    found = cli("run", write_campaign(tmp_path, CURIE, name="curie"), "--json").json
    assert [found["offset_k"], found["lag_s"]] == pytest.approx([3, 15], abs=1)
    assert (found["gas"], found["pan"], found["simulated"]) == ("nitrogen", "alumina", True)
    assert "is a calibration" in cli("reanalyze", "curie").err

    again = cli("reanalyze", "night", "--json").json
    assert energy(again) == pytest.approx(PTFE_KJ_PER_MOL, rel=0.025)
    assert again["assurance"]["calibration"]["id"] == 1
    assert "calibration 1" in cli("predict", "--campaign", "night").out
    assert energy(cli("reanalyze", "night", "--no-corrections", "--json").json) == pytest.approx(
        energy(raw), rel=1e-3
    )

    lab(-2)
    drifted = cli("run", "campaign.toml", "--json").json
    assert [finding["code"] for finding in drifted["findings"]] == ["calibration_drifted"]
    later = cli("run", write_campaign(tmp_path, QUICK, name="later"), "--json").json
    assert later["assurance"]["calibration"]["id"] == 2
    assert [one["id"] for one in cli("calibrate", "--instrument", "tga1", "--json").json] == [1, 2]


def test_files_are_stored_for_an_instrument_of_the_lab(cli, tmp_path):
    write_lab(tmp_path)
    given = (
        *saved(tmp_path, "curie", standards(points_c=[NICKEL_C])),
        "--standard",
        "nickel=358.2",
    )
    assert "did you mean 'tga1'" in cli("calibrate", *given, "--instrument", "tga").err
    assert cli("calibrate", *given, "--instrument", "tga1", "--json").json["id"] == 1
    assert "+2.9 K at 358 °C" in cli("calibrate", "--instrument", "tga1").out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rates_k_per_min": [10]}, "two rates"),
        ({"standards": [{"name": "cobalt", "curie_c": 1116}]}, "colder standard"),
        ({"stop_at_loss_percent": 10}, "magnet's step"),
    ],
)
def test_a_calibration_that_cannot_work_is_refused_before_it_heats(cli, tmp_path, change, words):
    write_lab(tmp_path)
    assert words in " ".join(cli("check", write_campaign(tmp_path, CURIE | change)).err.split())


@pytest.mark.parametrize(
    ("run", "applied", "expected"),
    [
        ("03/04/2024", "28/01/2022 11:45:51", ("2024-04-03", "2022-01-28")),
        ("03/04/2024", "1/2/2022 1:45:51 PM", ("2024-03-04", "2022-01-02")),
        ("03.04.2024", "01.02.2022 11:45:51", ("2024-04-03", "2022-02-01")),
        ("2024-03-04", "2022-01-02 11:45:51", ("2024-03-04", "2022-01-02")),
        ("03/04/2024", "01/02/2022 11:45:51", (None, None)),
    ],
)
def test_a_headers_dates_are_read_only_where_their_order_is_plain(run, applied, expected):
    fields = [("rundate", run), ("[curie calibration]", ""), ("date applied", applied)]
    info = with_calibration(CurveInfo(), [*fields, ("known 1", "358,2"), ("measured 1", "355")])
    assert (info.run_on, info.vendor_calibration.made_on) == expected
