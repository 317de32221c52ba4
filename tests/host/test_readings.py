"""No fault of the host loses a reading, or files it with another sample."""

import time
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from tests.host.conftest import MATERIAL
from tests.processes import eventually, linux_only

pytestmark = linux_only
DONE = ["completed"] * 3


def test_a_spool_that_is_deleted_and_then_barred_costs_no_reading(lab):
    process = lab.start("run", lab.campaign())
    lab.wait_until_heating()
    (spool,) = lab.spools()
    spool.unlink()
    lab.wait_until_heating(run=2)
    while not spool.is_dir():  # no program can open this for writing, as with a scanner's lock
        spool.unlink(missing_ok=True)
        spool.mkdir(exist_ok=True)
    time.sleep(1)
    spool.rmdir()
    assert process.wait(60) == 0
    assert lab.states() == DONE
    lab.assert_no_gaps()


def test_a_spooled_night_is_not_taken_for_a_campaign_that_has_its_ids_since_a_restore(lab):
    process = lab.serve()
    lab.cli("backup", "backup.db")
    lab.submit("PTFE")
    lab.wait_until_heating()
    with lab.store_locked():
        eventually(lambda: len(lab.bench.pans) == 3 and lab.bench.furnace_c > 150)
        eventually(lambda: lab.bench.furnace_c < 96)
        time.sleep(1.5)
        lab.kill(process)
    lab.put_backup_back()
    assert lab.submit("nylon", start="2099-01-01T12:00")["id"] == 1
    lab.start()
    (result,) = eventually(lambda: lab.cli("results", "--json").json)
    assert result["campaign"] == "PTFE"
    assert [run["samples"] for run in lab.runs("nylon")] == [0, 0, 0]
    assert lab.states("PTFE") == DONE
    lab.assert_no_gaps()


@pytest.mark.parametrize("ruin", ["corrupt_store", "delete_store"])
def test_a_ruined_store_is_filled_again_and_only_then_is_the_night_finished(lab, ruin):
    lab.submit()
    lab.cli("backup", "backup.db")
    lab.start()
    lab.wait_until_heating(run=2)
    getattr(lab, ruin)()
    eventually(lambda: lab.alerts("stalled") or lab.alerts("finished"))
    eventually(lambda: len(lab.bench.pans) == 3 and lab.bench.furnace_c < 90)
    assert not lab.alerts("finished")
    assert "STALLED: the store" in lab.cli("status").out
    assert lab.cli("restore", "backup.db").code == 0
    eventually(lambda: lab.alerts("finished") and lab.cli("results", "--json").json)
    assert (lab.states(), lab.bench.pans) == (DONE, [1, 2, 3])
    lab.assert_no_gaps()


@pytest.mark.parametrize("has_spools", [True, False])
def test_a_backup_from_before_a_finished_night_heats_no_sample_again(lab, has_spools):
    lab.submit()
    lab.cli("backup", "backup.db")
    assert lab.start("run", "campaign.toml").wait(60) == 0
    lab.put_backup_back()
    for path in [] if has_spools else (lab.folder / "tgalife-state").glob("*.kept"):
        path.unlink()
    lab.serve()
    wanted = DONE if has_spools else ["interrupted"] * 3
    eventually(lambda: lab.states() == wanted or len(lab.bench.pans) > 3)
    assert lab.bench.pans == [1, 2, 3]


def test_a_hung_postgresql_is_told_of_and_costs_no_reading(lab, postgres):
    store = postgres.new_database()
    lab.write(store=store)
    lab.serve()
    assert lab.health().status_code == 200  # now, as the dashboard may take a night to start
    lab.submit()
    lab.wait_until_heating()
    with postgres.frozen():
        assert len(lab.bench.pans) < 3
        eventually(lambda: lab.alerts("stalled: the store"), timeout_s=40)
        assert lab.health().status_code == 503
        assert "STALLED: the store" in lab.cli("status").out
    eventually(lambda: lab.states() == DONE)
    with psycopg.connect(store) as connection:
        lab.assert_no_gaps(lambda statement: connection.execute(statement).fetchall())


def test_a_damaged_time_in_the_spool_blocks_nothing_and_is_told_of(lab):
    lab.submit(method={"spare_pans": 1})
    process = lab.start()
    lab.wait_until_heating()
    with lab.store_locked():
        lab.wait_until_heating(run=2)
        lab.kill(process)
    (spool,) = lab.spools()
    before, _, after = spool.read_bytes().rpartition(b'"started_at":"2')
    spool.write_bytes(before + b'"started_at":"x' + after)
    lab.start()
    wanted = ["completed", "interrupted", "completed", "completed"]
    eventually(lambda: lab.states() == wanted, timeout_s=40)
    assert lab.bench.pans == [1, 2, 3, 4]
    assert len(lab.alerts("readings lost")) == 1


def test_a_restore_ends_no_series(lab):
    lab.write(port="simulator", simulator=MATERIAL)
    lab.submit(start=datetime.now(UTC).isoformat(), repeat="12h")
    lab.cli("backup", "backup.db")
    lab.start()
    eventually(lambda: lab.alerts("finished"))
    (before,) = lab.status()["queue"]
    assert lab.cli("restore", "backup.db").code == 0
    eventually(lambda: lab.alerts("store restored") and lab.status()["queue"] == [before])


def test_a_restore_brings_back_no_confirmation_for_pans_that_are_spent(lab):
    lab.submit("late", start=(datetime.now(UTC) + timedelta(seconds=12)).isoformat())
    lab.cli("backup", "backup.db")
    assert lab.start("run", lab.campaign("first")).wait(60) == 0
    lab.start()
    eventually(lambda: "waiting" in lab.states("late"))
    assert lab.cli("restore", "backup.db").code == 0
    eventually(lambda: lab.alerts("store restored") and lab.status()["queue"][0]["needs_confirm"])
    assert lab.bench.pans == [1, 2, 3]
    assert lab.cli("confirm").code == 0
    lab.wait_until_heating(run=4)
