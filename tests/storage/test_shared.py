"""What several hosts and workers do to one store. `url` is each database in turn."""

import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pytest
import sqlalchemy as sa

from tests.exported import table
from tests.nights import PTFE_KJ_PER_MOL, night, write_campaign, write_lab
from tests.ordeals import Witness
from tests.processes import eventually, started
from tgalife.clock import utc_now
from tgalife.config.lab import load_lab
from tgalife.config.shipped import example
from tgalife.errors import InstrumentInUse
from tgalife.service.host import Host
from tgalife.service.lane import take_over
from tgalife.storage import engines, jobs, tables
from tgalife.storage.campaigns import list_runs
from tgalife.storage.handovers import Stage, set_stage
from tgalife.storage.instruments import claim_instrument
from tgalife.storage.store import Store, sqlite_path
from tgalife.storage.upgrade import upgrade


def test_a_campaign_and_an_import_go_through(cli, tmp_path, url):
    write_lab(tmp_path, store=url)
    done = cli("run", write_campaign(tmp_path))
    assert done.code == 0
    assert "s3cret" not in done.out + done.err
    for rate in (2, 5, 10):
        (tmp_path / f"{rate}.csv").write_bytes(table(rate))
    cli("import", "2.csv", "5.csv", "10.csv", "--campaign", "files")
    cli("reanalyze", "files")
    energies = [r["activation_energy_kj_per_mol"]["value"] for r in cli("results", "--json").json]
    assert energies == pytest.approx([PTFE_KJ_PER_MOL, 200], rel=0.02)
    assert abs(jobs.list_results(Store(url))[0]["created_at"] - utc_now()).total_seconds() < 600
    assert [
        cli(*command).code
        for command in (["export"], ["status"], ["submit", "campaign.toml"], ["abort"])
    ] == [0] * 4


def test_several_may_create_a_store_at_once(url):
    def uid(_):
        with Store(url) as store:
            return store.uid

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(uid, range(4)))) == 1


def test_an_older_store_is_backed_up_and_then_migrated(url, tmp_path):
    if path := sqlite_path(url):
        path.touch()
    engine = engines.sqlite_engine(path) if path else engines.postgres_engine(url)
    with engine.begin() as connection:
        upgrade(connection, "old", path, to="0001")
        for statement in (
            "campaigns (id, name, state, definition, created_at) "
            "VALUES (1, 'c', 'completed', '{}', '2026-01-01')",
            "runs (id, campaign_id, label, state, measured, simulated) "
            "VALUES (1, 1, 'a', 'completed', true, false)",
            "samples (run_id, sequence, time_s) VALUES (1, 1, 0)",
        ):
            connection.exec_driver_sql(f"INSERT INTO {statement}")
    with Store(url) as store:
        assert [(run["label"], run["samples"]) for run in list_runs(store)] == [("a", 1)]
    prefix = ""
    if path:
        engine.dispose()
        engine = engines.sqlite_engine(*tmp_path.glob("lab-format_0001_*.db"))
    else:
        (prefix,) = (f"{name}." for name in sa.inspect(engine).get_schema_names() if "0001" in name)
    with engine.connect() as kept:
        query = f"SELECT version_num, label FROM {prefix}alembic_version, {prefix}runs"
        assert kept.exec_driver_sql(query).all() == [("0001", "a")]
    engine.dispose()


def test_each_of_100_jobs_has_one_result_though_a_worker_is_killed(cli, tmp_path, url):
    write_lab(tmp_path, store=url)
    for rate in (2, 5, 10):
        (tmp_path / f"{rate}.csv").write_bytes(table(rate))
    cli("import", "2.csv", "5.csv", "10.csv")
    (tmp_path / "reports").touch()  # a folder of that name cannot be made, so no time goes on them

    def states():
        return [job["state"] for job in jobs.jobs_of(store, 1)]

    with Store(url) as store, ExitStack() as workers:
        for _ in range(100):
            jobs.add_job(store, 1, {})
        while "running" not in states():  # until a kill has caught a job in the middle
            with started(tmp_path, "worker") as doomed:
                eventually(lambda: "running" in states())
                doomed.kill()
            time.sleep(0.2)
        for _ in range(2):
            workers.enter_context(started(tmp_path, "worker"))
        eventually(lambda: states().count("completed") >= 99, timeout_s=120)
        with store.write() as connection:  # rather than wait for the lease to run out
            connection.execute(sa.update(tables.jobs).values(lease_until=utc_now()))
        eventually(lambda: set(states()) == {"completed"})
        assert sorted(row["job_id"] for row in store.rows(sa.select(tables.results))) == list(
            range(1, 101)
        )
        assert max(job["attempts"] for job in jobs.jobs_of(store, 1)) == 2


def test_an_instrument_has_one_owner_among_hosts(postgres, tmp_path):
    lab = load_lab(write_lab(tmp_path, store=postgres.new_database()))
    with Store(lab.store) as store:
        with mock.patch.object(socket, "gethostname", return_value="other-pc"):
            claim_instrument(store, "tga1")
        with (
            mock.patch("tgalife.acquisition.safety.watch.make_safe") as make_safe,
            pytest.raises(InstrumentInUse, match="other-pc"),
            Host(lab, None) as host,
            take_over(host, "tga1"),
        ):
            pass
        assert not make_safe.called


def test_a_server_that_stops_during_a_run_costs_no_reading(postgres, tmp_path):
    with night(tmp_path, store=postgres.new_database()) as n:
        witness = Witness(n)
        n.station.clock.at(1500, postgres.stop)
        n.station.clock.at(5000, lambda: eventually(lambda: n.control.recorder.store_trouble))
        n.station.clock.at(6000, postgres.start)
        n.run()
        stored = n.store.rows(sa.select(tables.samples).order_by("run_id", "sequence"))
        assert [(r["run_id"], r["temperature_c"], r["mass_mg"]) for r in stored] == witness.received
        assert n.energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.02)


def test_a_sqlite_store_is_copied_whole(cli, postgres, tmp_path):
    write_lab(tmp_path)
    cli("run", write_campaign(tmp_path))
    (tmp_path / "5.csv").write_bytes(table(5))
    cli("import", "5.csv")
    (tmp_path / "curie.toml").write_text(example("calibration.toml").read_text("utf-8"), "utf-8")
    cli("run", "curie.toml")
    with Store(f"sqlite:///{tmp_path / 'lab.db'}") as store, store.write() as connection:
        set_stage(connection, [{"id": 1}], Stage.QUEUED, utc_now())
    url = postgres.new_database()
    assert cli("copy-store", url).code == 0
    assert "not empty" in cli("copy-store", url).err
    with Store(f"sqlite:///{tmp_path / 'lab.db'}") as old, Store(url) as new:
        for one in set(tables.metadata.sorted_tables) - {tables.store_info}:
            query = sa.select(one).order_by(*one.primary_key)
            assert new.rows(query) == old.rows(query) != []
    write_lab(tmp_path, store=url)
    assert cli("run", "campaign.toml", "--json").json["id"] == 2


def test_the_manuals_queries_run(cli, tmp_path, url):
    write_lab(tmp_path, store=url)
    cli("run", write_campaign(tmp_path))
    manual = (Path(__file__).parents[2] / "docs/store.md").read_text(encoding="utf-8")
    queries = re.findall(r"SELECT .*?;", manual, re.DOTALL)
    assert queries
    with Store(url) as store:
        assert all(store.rows(sa.text(query)) for query in queries)
