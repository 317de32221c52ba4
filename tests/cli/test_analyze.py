import subprocess
import sys

import numpy as np
import pytest

from tests.synthetic import TYPICAL, campaign, changed
from tgalife.analysis.api import analyze
from tgalife.cli.answer import answer
from tgalife.curve import CurveInfo
from tgalife.kinetics.estimates import Estimate
from tgalife.reports.estimates import quantity
from tgalife.rounding import duration


@pytest.fixture
def files(tmp_path):
    names = []
    for index, curve in enumerate(campaign(points=800)):
        names.append(f"[red]run{index}.csv")
        table = np.transpose([curve.time_s, curve.temperature_k, curve.mass_mg])
        header = "Time (s),Temperature (K),Mass (mg)"
        np.savetxt(tmp_path / names[-1], table, delimiter=",", header=header, comments="")
    return names


def test_options_reach_the_analysis(cli, files):
    options = [
        "--level",
        "10",
        "--basis",
        "step",
        "--from",
        "200",
        "--to",
        "800K",
        "--life",
        "20y",
        "--json",
    ]
    services = ["--service-temperature", "250", "--service-temperature", "473.15K"]
    document = cli("analyze", *files, *options, *services).json
    assert (document["basis"], document["level_percent"], document["life_h"]) == (
        "step",
        10,
        175320,
    )
    assert document["activation_energy_kj_per_mol"]["value"] == pytest.approx(200, rel=1e-3)
    assert {row["temperature_c"]: row["life_h"]["value"] for row in document["lifetimes"]} == {
        at_c: pytest.approx(TYPICAL.life_h(at_c, 10), rel=0.01) for at_c in (250, 200)
    }
    assert document["runs"][0]["window"]["from_c"] == pytest.approx(200, abs=0.6)


def test_the_screen_leads_with_the_answer(cli, files):
    screen = cli("analyze", *files, "--service-temperature", "-270").out
    assert screen.split()[:4] == ["Activation", "energy", "200", "kJ/mol"]
    assert "overall 95 % interval" in screen.splitlines()[0]
    assert "[red]run0.csv" in screen
    assert "simulated" not in screen
    assert "no product lifetime" in " ".join(screen.split())


def test_the_screen_draws_no_chart_and_has_nothing_to_sign(cli, files):
    script = (
        "import atexit, sys; from tgalife.cli.app import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", script, "analyze", *files]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=True)
    assert "tgalife.reports.outline" in done.stderr
    assert "matplotlib" not in done.stderr
    assert "tgalife.reports.charts" not in done.stderr
    assert "Verdict" in done.stdout
    assert not any(words in done.stdout for words in ("Items for", "signature", "Figures"))


def test_simulated_readings_are_called_so(capsys):
    curves = [changed(curve, info=CurveInfo(simulated=True)) for curve in campaign()]
    answer(analyze(curves))
    assert "simulated" in capsys.readouterr().out.splitlines()[0]


def test_a_pattern_is_expanded_as_windows_shells_do_not(cli, files):
    assert len(cli("analyze", "*run?.csv", "--json").json["runs"]) == len(files)


def test_all_unreadable_files_are_named_together(cli, files):
    outcome = cli("analyze", *files, "gone.csv", "lost.csv", "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert "gone.csv" in outcome.err
    assert "lost.csv" in outcome.err


def test_a_file_given_twice_is_refused(cli, files):
    outcome = cli("analyze", *files, f"./{files[0]}")
    assert outcome.code == 2
    assert "twice" in outcome.err


def test_rounding_follows_the_interval():
    assert quantity(Estimate(387.93, 50, 222.7, 553.1)) == ("388", "223 to 553")
    assert quantity(Estimate(346.21, 0.5, 345.1, 347.3), "K") == ("346.2 K", "345.1 to 347.3 K")
    assert quantity(Estimate(346.21, 90, 100.2, None), "K") == ("346 K", "100 to unbounded")
    assert [duration(hours, 2) for hours in (0.5, 492, 2400, 60000, 1e15)] == [
        *("30 min", "490 h", "100 days", "6.8 years", "1.1e11 years")
    ]
