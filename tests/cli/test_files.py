"""The commands on files of several runs, on native files, and on files that need options."""

import shlex

import numpy as np
import pytest

import tgalife
from tests import layouts, natives
from tests.formats.test_vendors import xlsx
from tests.layouts import RATES, beside, run, text
from tests.nights import write_lab


def energy(result):
    return result["activation_energy_kj_per_mol"]["value"]


def save(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def test_a_workbook_is_inspected_analysed_imported_and_reported(cli, tmp_path):
    book = save(tmp_path, "book.xlsx", xlsx(layouts.sheets(has_time=False)))
    shown = cli("inspect", book, "--json").json
    assert [one["part"] for one in shown["runs"]] == ["5 K min", "10 K min", "20 K min"]
    assert shown["points"] == 120
    assert cli("inspect", book).out.count("main loss") == 3
    assert cli("inspect", book, "--run", "2", "--json").json["part"] == "10 K min"
    assert "one of" in cli("inspect", book, "--run", "x").err
    result = cli("analyze", book, "--json", "--report", "report.html").json
    assert energy(result) == pytest.approx(200, rel=0.02)
    assert "book.xlsx [20 K min]" in (tmp_path / "report.html").read_text(encoding="utf-8")

    write_lab(tmp_path)
    assert cli("import", book, "--sheet", "10 K min", "--json").json[0]["outcome"] == "stored"
    outcomes = [row["outcome"] for row in cli("import", book, "--json").json]
    assert outcomes == ["stored", "known", "stored"]
    assert energy(cli("reanalyze", "1", "--json").json) == pytest.approx(energy(result))


def test_a_run_within_a_file_is_left_out_by_its_name(cli, tmp_path):
    table = save(tmp_path, "all.csv", layouts.wide())
    assert "Left out: all.csv [5 K/min]\n" in cli("fit", table, "--without", "5 K/min").err


def test_blanks_among_native_files_are_subtracted(cli, tmp_path):
    names = []
    for rate in RATES:
        minutes, celsius, left = run(rate, 600)
        gain_mg = 0.2 * np.sin((celsius - 30) / 200) ** 2
        sample = natives.ngb(
            60 * minutes, celsius, 5 * (left - 1) + gain_mg, 5, rate=rate, correction="b"
        )
        blank = natives.ngb(60 * minutes, celsius, gain_mg, None, rate=rate)
        names += [
            save(tmp_path, f"{rate}.ngb-ss3", sample),
            save(tmp_path, f"{rate}.ngb-bs3", blank),
        ]

    def at_level_c(result):
        return [one["temperature_c"] for one in result["runs"]]

    true_c = [np.interp(-0.95, -run(rate, 5000)[2], run(rate, 5000)[1]) for rate in RATES]
    without = cli("analyze", *names[::2], "--json").json
    assert "baseline-unsubtracted" in str(without["findings"])
    assert at_level_c(without) != pytest.approx(true_c, abs=1)
    write_lab(tmp_path)
    cli("import", *names)
    by_option = [word for name in names[1::2] for word in ("--blank", name)]
    for arguments in ("analyze", *names), ("analyze", *names[::2], *by_option), ("reanalyze", 1):
        result = cli(*arguments, "--json").json
        assert at_level_c(result) == pytest.approx(true_c, abs=0.2)
        assert "baseline-unsubtracted" not in str(result["findings"])
    assert "a blank" in cli("inspect", names[1]).out
    with pytest.raises(tgalife.InputError, match="this is a blank"):
        tgalife.analyze([tgalife.read(name) for name in names])


def advised(outcome):
    assert outcome.code == 2
    return shlex.split(outcome.err.splitlines()[-1])[1:]


@pytest.mark.parametrize(
    ("names", "scale"),
    [((), 1), (("Time", "Temp", "TG"), 60), (("Time", "Temp (°C)", "Mass change"), 1)],
)
def test_a_refusal_prints_one_command_that_works(cli, tmp_path, names, scale):
    files = []
    for rate in RATES:
        minutes, celsius, left = run(rate)
        mg = 10 * left - 10 * ("Mass change" in names)
        files.append(
            save(tmp_path, f"it's {rate}.csv", text([names, *beside(scale * minutes, celsius, mg)]))
        )
    command = [word.replace("MG", "10") for word in advised(cli("analyze", *files, "--json"))]
    result = cli(*command).json
    assert energy(result) == pytest.approx(200, rel=0.02)
    assert [one["heating_rate_k_per_min"] for one in result["runs"]] == pytest.approx(RATES)


def test_the_command_has_a_rate_for_every_run(cli, tmp_path):
    minutes, celsius, left = run(2)
    timed = save(
        tmp_path,
        "a.csv",
        text([("time_min", "temp_c", "mass_pct"), *beside(minutes, celsius, 100 * left)]),
    )
    command = advised(cli("analyze", timed, save(tmp_path, "b.csv", layouts.wide("Mass {} (%)"))))
    assert command[3:] == ["--rate", "2", *["--rate", "K_PER_MIN"] * 3]
    command[6::2] = RATES
    assert energy(cli(*command, "--json").json) == pytest.approx(200, rel=0.02)


def test_a_refused_analysis_shows_what_the_readers_found(cli, tmp_path):
    spiked = layouts.wide().replace("30.000000,100.000000", "30.000000,1.000000")
    outcome = cli("analyze", save(tmp_path, "all.csv", spiked), "--level", "90")
    assert outcome.code == 2
    assert "all.csv [5 K/min]: The mass in line 2, at 0.0 min, lies far from" in outcome.err
