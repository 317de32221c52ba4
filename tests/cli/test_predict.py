import html
from pathlib import Path

import numpy as np
import pytest

from tests.synthetic import TYPICAL, campaign


@pytest.fixture
def files(cli):
    for index, run in enumerate(campaign(points=500)):
        columns = np.column_stack([run.time_s, run.temperature_k, run.mass_mg])
        header = "time_s,temperature_k,mass_mg"
        np.savetxt(f"{index}.csv", columns, delimiter=",", header=header, comments="")
    return [f"{index}.csv" for index in range(5)]


def test_a_temperature_a_cycle_and_a_repeated_log(cli, files):
    Path("day.csv").write_text("Time,Temp (C)\n2026-01-01 00:00,250\n2026-01-02 00:00,250\n")
    services = ["--temperature", "523.15K", "--cycle", "1min@250,1min@25", "--log", "day.csv"]
    document = cli("predict", *files, *services, "--repeat", "--level", 5, "--json").json
    found_h = [service["times"][0]["time_h"]["value"] for service in document["predictions"]]
    assert found_h == pytest.approx(np.array([1, 2, 1]) * TYPICAL.life_h(250), rel=0.01)
    screen = cli("predict", *files, *services).out
    assert "after the log" in screen
    assert "long_extrapolation" in screen


def test_a_report_has_each_service_with_its_figure_and_the_findings(cli, files):
    services = ["--temperature", 250, "--cycle", "8h@200,16h@25"]
    document = cli("predict", *files, *services, "--report", "loss.html", "--json").json
    page = html.unescape(Path("loss.html").read_text("utf-8"))
    assert len(document["predictions"]) == 2
    assert all(service["name"] in page for service in document["predictions"])
    assert document["findings"]
    assert all(finding["message"][1:] in page for finding in document["findings"])
    assert page.count("<img") >= 2
    assert all(name in page for name in files)


def test_both_names_of_the_temperature_and_a_file_left_out(cli, files):
    def predicted(*arguments):
        return cli("predict", *arguments, "--json").json

    fewer = predicted(*files[1:], "--temperature", 250)
    assert predicted(*files, "--without", "0.csv", "--service-temperature", 250) == fewer
    assert predicted(*files, "--temperature", 250) != fewer


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "say what to predict"),
        (["--cycle", "8h"], "not a step"),
        (["--cycle", "8@1"], "unit"),
        (["--temperature", 250, "--without", "9.csv"], "no file is called '9.csv'"),
        (["--temperature", 250, "--basis", "volume"], "choose mass or step"),
        (["--temperature", 250, "--file-settings"], "goes with --campaign"),
    ],
)
def test_bad_input(cli, files, flags, message):
    outcome = cli("predict", *files, *flags)
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("at_c", "predicted_min", "measured_min"),
    [(320, [4.1, 8.6, 13.6, 28], [3.9, 8.9, 15.4, 38]), (300, [7, 28, 53, 119], [7, 33, 77, 226])],
)
def test_measured_holds_of_pmma(cli, measured, at_c, predicted_min, measured_min):
    hold = measured / "holds" / f"tga_isotherm_n2_iso{at_c}_powder_3mg_r1.txt"
    levels = [word for level in (10, 20, 30, 50) for word in ("--level", level)]
    ramps = (measured / "series" / "pmma-tubs").iterdir()
    document = cli("predict", *ramps, "--from", 140, "--hold", hold, *levels, "--json").json
    rows = document["holds"][0]["levels"]
    assert [60 * r["predicted_h"]["value"] for r in rows] == pytest.approx(predicted_min, rel=0.05)
    assert [60 * r["measured_h"] for r in rows] == pytest.approx(measured_min, rel=0.05)
    assert [row["disagrees"] for row in rows] == [False, False, False, True]
    assert "hold_disagrees" in [finding["code"] for finding in document["findings"]]
