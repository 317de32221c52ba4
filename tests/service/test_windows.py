"""Against mocks of the Windows calls. Nothing here has run on Windows."""

import sys
from pathlib import Path

import pytest

from tests.nights import QUICK, write_campaign, write_lab
from tests.processes import eventually, started
from tests.service.hosts import inject
from tgalife.clock import ScaledClock
from tgalife.config.simulator import Simulator
from tgalife.simulators.bench import Bench
from tgalife.simulators.line_tga import LineTgaDevice
from tgalife.simulators.servers import serve_socket

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="stands in for Windows")

SPEED = 100


@pytest.fixture(autouse=True)
def _windows(tmp_path, monkeypatch):
    inject(monkeypatch, tmp_path, Path(__file__).with_name("mock_windows.py").read_text())
    monkeypatch.setenv("MOCK_SESSION", "1")


@pytest.mark.parametrize(
    ("command", "event", "cause"),
    [("serve", "close", "closing of its console"), ("run", "logoff", "logging off")],
)
def test_the_heater_is_off_before_windows_ends_the_process(cli, tmp_path, command, event, cause):
    bench = Bench(Simulator(), ScaledClock(SPEED))
    with serve_socket(LineTgaDevice(bench, SPEED)) as address:
        write_lab(tmp_path, port=address)
        arguments = [write_campaign(tmp_path, QUICK | {"purge_min": 0.1})]
        if command == "serve":
            cli("submit", *arguments)
            arguments = ["--port", 0]
        with started(tmp_path, command, *arguments) as process:
            eventually(lambda: bench.setpoint_c)
            (tmp_path / "event").write_text(event)
            process.wait(60)
    assert bench.setpoint_c is None
    assert cause in cli("runs", "--json").json[0]["reason"]


@pytest.mark.parametrize("shutdown", ["shutdown", "shutdown of a task"])
def test_a_shutdown_asks_to_stop_and_nothing_less_does(tmp_path, monkeypatch, shutdown):
    """`worker` is the cheapest command that can be asked. Windows would end it with code 1."""
    monkeypatch.setenv("MOCK_SESSION", "0")
    with (tmp_path / "site" / "sitecustomize.py").open("a") as file:
        file.write("import tgalife.service.windows as w; w.LINGER_S = 60\n")  # even on a busy host
    write_lab(tmp_path)
    event = tmp_path / "event"
    with started(tmp_path, "worker") as process:
        eventually((tmp_path / "lab.db").exists)
        event.write_text("false alarms")
        eventually(lambda: not event.exists() or process.poll() is not None)
        assert process.poll() is None
        event.write_text(shutdown)
        assert process.wait(60) == 0
