import json
import signal
import subprocess
import sys

import pytest

from tests.nights import PTFE_KJ_PER_MOL, QUICK, write_campaign, write_lab
from tests.processes import posix_only
from tgalife.config.simulator import Simulator

TGALIFE = [sys.executable, "-m", "tgalife"]


def test_demo_says_what_it_found_and_where_it_is(cli, tmp_path):
    shown = cli("demo")
    assert shown.code == 0
    for words in ("simulated", "300 °C", str(tmp_path / "tgalife-demo" / "lab.db")):
        assert words in shown.out
    (result,) = cli("results", "--lab", "tgalife-demo/lab.toml", "--json").json
    assert result["activation_energy_kj_per_mol"]["value"] == pytest.approx(
        PTFE_KJ_PER_MOL, rel=0.02
    )
    rates = sorted(round(run["heating_rate_k_per_min"]) for run in result["runs"])
    assert rates == [1, 1, 2, 2, 5, 5, 10, 10]
    calibration, built = (
        result["assurance"]["calibration"],
        Simulator(seed=1, ordinary=True).as_built(),
    )
    assert calibration["id"] == 1
    assert calibration["lag_s"] == pytest.approx(built.sample_lag_s, abs=2) != 0
    assert calibration["offset_k"] == pytest.approx(built.temperature_offset_k, abs=0.6)
    life = result["lifetimes"][-1]["life_h"]
    assert life["overall_low"] < 492 < life["overall_high"] < 2.5 * life["overall_low"]
    runs = cli("runs", "--lab", "tgalife-demo/lab.toml", "--json").json
    assert (
        sum(run["samples"] + 90 for run in runs) < 16 * 3600
    )  # a reading each second, and loading


def test_demo_and_init_leave_a_laboratorys_files_alone(cli, tmp_path):
    before = write_lab(tmp_path, port="COM3").read_text()
    assert [cli("demo", "--out", ".").code, cli("init").code] == [2, 2]
    assert [path.read_text() for path in tmp_path.iterdir()] == [before]


def test_starter_files_check_without_creating_a_store(cli, tmp_path):
    assert cli("init").code == 0
    plan = cli("check", "campaign.toml", "--connect", "--json").json
    assert plan["pans"] == 10
    assert 2 * 500 * 1.85 / 60 < plan["duration_h"] < 45
    assert "simulated" in plan["instruments"][0]["identity"]
    assert "Ramp at 20 K/min to 700 °C" in cli("check", "campaign.toml").out
    assert cli("runs", "--json").json == []
    assert sorted(path.name for path in tmp_path.iterdir()) == ["campaign.toml", "lab.toml"]


def test_run_prints_the_stored_result(cli, tmp_path):
    write_lab(tmp_path)
    result = cli("run", write_campaign(tmp_path, name="[red]x[/red]"), "--json").json
    assert cli("results", "--json").json == [result]
    assert "[red]x[/red]" in cli("runs").out
    assert "[red]x[/red] (simulated)" in cli("results").out


def test_a_bad_campaign_changes_nothing(cli, tmp_path):
    write_lab(tmp_path)
    refused = cli("run", write_campaign(tmp_path, QUICK | {"to_c": 1200}), "--json")
    assert (refused.code, refused.out) == (2, "")
    assert not (tmp_path / "lab.db").exists()


def test_an_instrument_that_is_not_there_is_named(cli, tmp_path):
    write_lab(tmp_path, port=str(tmp_path / "no-such-port"))
    for refused in (cli("check", "--connect"), cli("run", write_campaign(tmp_path))):
        assert refused.code == 1
        assert "no-such-port" in refused.err


@posix_only
def test_ctrl_c_makes_a_separate_simulator_safe_and_keeps_the_data(cli, tmp_path):
    import serial

    command = [*TGALIFE, "simulate", "--speed", "300"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            address = simulator.stdout.readline().strip()
            write_lab(tmp_path, port=address)
            campaign = write_campaign(tmp_path, QUICK | {"purge_min": 0})
            with (
                subprocess.Popen([*TGALIFE, "run", campaign], stderr=subprocess.PIPE) as runner,
                serial.serial_for_url(address, timeout=5) as port,
            ):

                def heater():
                    port.write(b"STAT?\n")
                    return port.readline().split(b",")[0]

                while heater() != b"STAT ON":
                    assert runner.poll() is None
                runner.send_signal(signal.SIGINT)
                assert runner.wait(30) == 1
                assert b"Ctrl-C" in runner.stderr.read()
                assert heater() == b"STAT OFF"
        finally:
            simulator.terminate()
    first = json.loads(cli("runs", "--json").out)[0]
    assert (first["state"], first["simulated"]) == ("aborted", True)
    assert first["samples"] > 0
