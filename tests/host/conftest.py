"""A laboratory that is used only through commands and files, so that any version can be put in it."""

import json
import shutil
import sqlite3
from contextlib import ExitStack, closing, contextmanager

import httpx
import pytest

from tests.nights import toml, write_campaign
from tests.processes import dashboard_url, eventually, started
from tgalife.clock import ScaledClock
from tgalife.config.simulator import Simulator
from tgalife.simulators.bench import Bench
from tgalife.simulators.line_tga import LineTgaDevice
from tgalife.simulators.servers import serve_socket

SPEED = 600
METHOD = {
    "kind": "multi-rate",
    "rates_k_per_min": [4, 8, 16],
    "from_c": 130,
    "to_c": 260,
    "purge_min": 0,
    "equilibrate_min": 0,
    "stop_at_loss_percent": 8,
    "sample_interval_s": 10,
}
MATERIAL = {"reactions": [{"energy_kj_per_mol": 150, "prefactor_per_s": 1e14}]}


class SwitchedBench(Bench):
    def __init__(self):
        super().__init__(Simulator(**MATERIAL), ScaledClock(SPEED))
        self.faults, self.pans = set(), []

    def suffers(self, kind):
        return kind in self.faults

    def load_sample(self, pan=0):
        self.pans.append(pan)
        super().load_sample(pan)


class Device(LineTgaDevice):
    def respond(self, request):
        if "unplug" in self.bench.faults:
            raise ConnectionError
        return super().respond(request)


class Laboratory:
    def __init__(self, folder, cli, inbox, stack):
        self.folder, self.cli, self._stack = folder, cli, stack
        self._alert_url, self._received = inbox
        self.bench = SwitchedBench()
        self.tga = {
            "driver": "line-tga",
            "port": stack.enter_context(serve_socket(Device(self.bench, SPEED))),
            "max_temperature_c": 1000,
            "load_temperature_c": 95,
        }
        self.write()

    def write(self, store=None, instruments=None, **changes):
        instruments = instruments or {"tga1": self.tga | changes}
        tables = {"store": store, "alerts": [self._alert_url], "instruments": instruments}
        (self.folder / "lab.toml").write_text(toml(tables))

    def campaign(self, name="night", method=None, **tables):
        tables = {"name": name, "material": {"name": name}, **tables}
        return write_campaign(self.folder, METHOD | (method or {}), **tables)

    def submit(self, *arguments, **tables):
        return self.cli("submit", self.campaign(*arguments, **tables), "--json").json

    def start(self, *command):
        (self.folder / "output.txt").unlink(missing_ok=True)
        return self._stack.enter_context(started(self.folder, *command or ("serve", "--port", 0)))

    def serve(self):
        process = self.start()
        eventually(lambda: self.status()["instruments"][0]["temperature_c"])
        return process

    def kill(self, process):
        process.kill()
        process.wait()

    def wait_until_heating(self, run=1):
        eventually(lambda: len(self.bench.pans) >= run and (self.bench.setpoint_c or 0) > 135)

    def alerts(self, words=""):
        texts = (f"{alert['title']}: {alert['message']}" for alert in self._received)
        return [text for text in texts if words in text]

    def status(self):
        return json.loads(self.cli("status", "--json").out)

    def health(self):
        return httpx.get(f"{dashboard_url(self.folder)}api/health", timeout=30, trust_env=False)

    def runs(self, campaign="night"):
        outcome = self.cli("runs", campaign, "--json")
        return [] if outcome.code else outcome.json

    def states(self, campaign="night"):
        return [run["state"] for run in self.runs(campaign)]

    def sql(self, statement):
        with closing(sqlite3.connect(self.folder / "lab.db", timeout=30)) as store, store:
            return store.execute(statement).fetchall()

    def assert_no_gaps(self, sql=None):
        spans = (sql or self.sql)("SELECT count(*), max(time_s) FROM samples GROUP BY run_id")
        assert spans
        assert all(count == round(last_s / 10) + 1 for count, last_s in spans), spans

    @contextmanager
    def store_locked(self):
        with closing(sqlite3.connect(self.folder / "lab.db", timeout=30)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield

    def corrupt_store(self):
        for path in sorted(self.folder.glob("lab.db*")):
            with path.open("r+b") as file:
                file.write(b"\xa5" * path.stat().st_size)

    def delete_store(self):
        for path in self.folder.glob("lab.db*"):
            path.unlink(missing_ok=True)

    def put_backup_back(self):
        self.delete_store()
        shutil.copy(self.folder / "backup.db", self.folder / "restoring")
        (self.folder / "restoring").rename(self.folder / "lab.db")

    def spools(self):
        return list((self.folder / "tgalife-state").glob("*.spool"))


@pytest.fixture
def lab(tmp_path, cli, inbox):
    with ExitStack() as stack:
        yield Laboratory(tmp_path, cli, inbox, stack)
