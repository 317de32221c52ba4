"""A stored campaign remembers its settings and left-out runs, at the command line."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.exported import table
from tests.nights import QUICK, write_campaign, write_lab

RATES = (2, 5, 10, 15, 20)
FILES = [f"PE {rate}.csv" for rate in RATES]


@pytest.fixture(autouse=True)
def _no_reports(monkeypatch):
    """They have tests of their own, and are slow."""
    monkeypatch.setattr("tgalife.service.worker._report", lambda *_: None)


@pytest.fixture
def again(cli, tmp_path):
    """Reanalyses a campaign of five imported runs."""
    write_lab(tmp_path)
    for name, rate in zip(FILES, RATES, strict=True):
        Path(name).write_bytes(table(rate))
    cli("import", *FILES)
    return lambda *options: cli("reanalyze", "PE", *options, "--json")


def used(outcome):
    result = outcome.json
    run_ids = sorted(run["run_id"] for run in result["runs"])
    return result["settings"]["from_c"], result["level_percent"], run_ids


def test_decisions_add_up_and_are_undone_one_by_one_or_all_at_once(again):
    again("--from", 200, "--reason", "moisture")
    again("--without", 2, "--reason", "pan tipped")
    kept = again("--level", 10, "--without", "PE 20.csv")
    assert used(kept) == (200, 10, [1, 3, 4])
    assert "--from 200: moisture" in kept.err
    assert "--without 2 (PE 5): pan tipped" in kept.err
    assert used(again("--take-back", "PE 5")) == (200, 10, [1, 2, 3, 4])
    assert used(again("--clear", "window")) == (None, 10, [1, 2, 3, 4])
    assert used(again("--file-settings", "--from", 180)) == (180, 5, [1, 2, 3, 4, 5])
    last = again()
    assert used(last) == (180, 5, [1, 2, 3, 4, 5])
    assert "moisture" not in last.err


def test_a_failed_analysis_decides_nothing(again):
    again("--from", 200)
    assert again("--from", 900, "--without", 1).code == 1
    assert used(again()) == (200, 5, [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--take-back", 1], "leaves out no run"),
        (["--take-back", 1, "--without", "PE 2"], "both left out and taken back"),
        (["--clear", "windows"], "did you mean 'window'"),
        (["--reason", "x" * 1001], "shorten it"),
    ],
)
def test_bad_input(again, options, message):
    outcome = again(*options)
    assert (outcome.code, message in outcome.err) == (2, True)


def test_predict_and_fit_start_from_the_decisions_and_change_none(cli, again):
    decided = ["--from", 200, "--level", 10, "--basis", "step", "--service-temperature", 180]
    again(*decided, "--without", 2, "--reason", "pan tipped")
    for command in (["predict", "--level", 10], ["fit", "--model", "first-order"]):

        def answer(*arguments, command=command):
            return cli(*command, *arguments).out

        stored = cli(*command, "--campaign", "PE")
        assert stored.code == 0
        assert stored.out == answer(*FILES, *decided, "--without", "PE 5")
        assert "--without 2 (PE 5): pan tipped" in stored.err
        other = ["--from", 250, "--level", 2, "--basis", "mass", "--service-temperature", 150]
        overridden = cli(*command, "--campaign", "PE", *other, "--without", 1)
        assert overridden.out == answer(*FILES[2:], *other) != stored.out
        assert "--from" not in overridden.err
        plain = ["--level", 5, "--service-temperature", 150]
        assert answer("--campaign", "PE", "--file-settings", *plain) == answer(*FILES, *plain)
    assert used(again()) == (200, 10, [1, 3, 4, 5])


def test_predict_gives_its_usual_levels_whatever_the_campaigns_is(cli, again):
    again("--level", 3, "--service-temperature", 180)
    outcome = cli("predict", "--campaign", "PE", "--json")
    levels = [row["level_percent"] for row in outcome.json["predictions"][0]["times"]]
    assert levels == [1, 2, 5, 10, 20, 30, 50, 70, 90]
    assert "--level" not in outcome.err


def test_a_transition_is_the_options_else_the_decided_one_else_the_materials(cli, again, tmp_path):
    def crossed(*arguments):
        found = []
        for command in (["predict"], ["fit", "--model", "first-order"]):
            answer = cli(*command, *arguments, "--service-temperature", 100, "--json").json
            messages = " ".join(finding["message"] for finding in answer["findings"])
            found.append(dict(re.findall(r"(melting point|glass transition)\D+(\d+)", messages)))
        assert found[0] == found[1]
        return found[0]

    assert crossed(*FILES, "--glass-transition", 110) == {"glass transition": "110"}
    with closing(sqlite3.connect(next(tmp_path.rglob("*.db")))) as database, database:
        database.execute(
            "UPDATE campaigns SET definition = json_set(definition, "
            "'$.material.melting_point_c', 130, '$.material.glass_transition_c', 120)"
        )
    again("--melting-point", 140)
    assert crossed("--campaign", "PE") == {"melting point": "140", "glass transition": "120"}
    assert crossed("--campaign", "PE", "--melting-point", 0) == {"glass transition": "120"}


def test_rte_and_ageing_take_the_energy_as_decided(cli, again):
    def energy(result):
        return result["activation_energy_kj_per_mol"]["value"]

    first = energy(again().json)
    again("--from", 330, "--without", 5)
    decided = energy(again().json)
    assert abs(decided - first) > 1
    Path("rte.toml").write_text(
        'candidate = { campaign = "PE", oven_temperature_c = 200, oven_life_h = 800 }'
    )
    Path("oven.csv").write_text("temperature_c,time_h\n140,900\n140,999\n155,300\n170,90\n170,80")
    assert repr(decided) in cli("rte", "rte.toml", "--json").out
    assert repr(decided) in cli("ageing", "oven.csv", "--campaign", "PE", "--json").out


def test_without_one_blank_none_is_subtracted_and_it_is_said(cli, tmp_path):
    write_lab(tmp_path)
    first = cli("run", write_campaign(tmp_path, QUICK | {"blanks": True}), "--json").json
    assert "blank" not in cli("predict", "--campaign", "night").err
    result = cli("reanalyze", "night", "--without", first["runs"][0]["blank_run_id"], "--json").json
    assert [run["blank_run_id"] for run in result["runs"]] == [None] * 3
    assert "blank_missing" in [finding["code"] for finding in result["findings"]]
    assert "none is subtracted" in cli("predict", "--campaign", "night").err
