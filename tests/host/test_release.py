"""What version 0.1.0 really writes carries on under this one."""

import io
import subprocess
import tarfile
import time
from pathlib import Path

import pytest

from tests.processes import eventually, linux_only
from tgalife.simulators.line_tga import LineTgaDevice

pytestmark = linux_only
RELEASE = "eddcd3d"


@pytest.fixture(scope="session")
def released_source(tmp_path_factory):
    command = ["git", "archive", RELEASE, "src", "config"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip(f"the released commit {RELEASE} is not in this clone")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return folder / "src"


@pytest.fixture
def old(lab, released_source, monkeypatch):
    """Starts a command of the release."""
    processes, respond = [], LineTgaDevice.respond

    def respond_as_of_the_last_reading(device, request):
        # The release times a step from that reading, and here a slow command takes minutes.
        if b"?" in request or all(process.returncode is not None for process in processes):
            return respond(device, request)
        with device.bench.lock:
            return device.answer(request)

    monkeypatch.setattr(LineTgaDevice, "respond", respond_as_of_the_last_reading)

    def start(*command):
        with monkeypatch.context() as patch:
            patch.setenv("PYTHONPATH", str(released_source))
            processes.append(lab.start(*command))
        return processes[-1]

    return start


def lines_of_readings(path):
    return path.read_bytes().count(b'"measure"')


def test_a_queue_and_a_killed_run_carry_on(lab, old):
    for name in ("night", "next"):
        assert old("submit", lab.campaign(name, {"spare_pans": 1})).wait() == 0
    process = old("serve", "--port", 0)
    lab.wait_until_heating()
    with lab.store_locked():
        lab.wait_until_heating(run=2)
        time.sleep(0.5)
        lab.kill(process)
    (spool,) = lab.spools()
    assert lab.sql("SELECT version_num FROM alembic_version") == [("0003",)]
    ((stored,),) = lab.sql("SELECT count(*) FROM samples WHERE phase = 'measure'")
    spooled = lines_of_readings(spool)
    assert spooled > 50
    lab.start()
    eventually(lambda: len(lab.cli("results", "--json").json) == 2)
    assert lab.states() == ["completed", "interrupted", "completed", "completed"]
    assert lab.bench.pans == [1, 2, 3, 4, 5, 6, 7]
    kept = lab.sql("SELECT count(*) FROM samples WHERE phase = 'measure' AND run_id < 3")
    assert kept == [(stored + spooled,)]
    lab.assert_no_gaps()
    assert not spool.exists()
    assert list(lab.folder.glob("lab-format_0003_*.db"))


def test_a_postgresql_store_carries_on(lab, old, postgres):
    lab.write(store=postgres.new_database())
    assert old("submit", lab.campaign(method={"spare_pans": 1})).wait() == 0
    process = old("serve", "--port", 0)
    lab.wait_until_heating()
    time.sleep(0.5)
    with postgres.frozen():
        lab.wait_until_heating(run=2)
        lab.kill(process)
    lab.start()
    eventually(lambda: lab.cli("results", "--json").json)
    assert lab.states() == ["completed", "interrupted", "completed", "completed"]


def test_what_it_rejected_for_a_corrupt_store_is_stored_despite_a_damaged_time(lab, old):
    assert old("submit", lab.campaign()).wait() == 0
    assert old("backup", "backup.db").wait() == 0
    process = old("run", "campaign.toml")
    eventually(lambda: lab.bench.pans)
    lab.corrupt_store()
    process.wait(60)
    (rejected,) = (lab.folder / "tgalife-state").glob("*.rejected")
    before, _, after = rejected.read_bytes().rpartition(b'"started_at":"2')
    rejected.write_bytes(before + b'"started_at":"x' + after)
    assert lab.cli("restore", "backup.db").code == 0
    lab.start()
    eventually(lambda: lab.cli("results", "--json").json)
    assert (lab.states(), lab.bench.pans) == (["completed"] * 3, [1, 2, 3])
    eventually(lambda: lab.alerts("1 damaged entries"))


def test_its_spool_is_not_filed_under_ids_that_a_restore_gave_out_again(lab, old):
    assert old("submit", lab.campaign("earlier", start="2099-01-01T12:00")).wait() == 0
    assert old("backup", "backup.db").wait() == 0
    assert old("submit", lab.campaign("PTFE")).wait() == 0
    process = old("serve", "--port", 0)
    lab.wait_until_heating()
    with lab.store_locked():
        lab.wait_until_heating(run=2)
        lab.kill(process)
    lab.put_backup_back()
    time.sleep(0.2)
    assert lab.submit("nylon", start="2099-01-02T12:00")["id"] == 2
    lab.start()
    eventually(lambda: lab.alerts("not in the store"))
    assert [(run["state"], run["samples"]) for run in lab.runs("nylon")] == [("planned", 0)] * 3
    assert all(run["samples"] for run in lab.runs("3"))
    assert lab.cli("export", "3", "--out", "recovered").code == 0
