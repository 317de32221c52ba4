"""A campaign's decisions over HTTP, and in the analyses that nobody asks for."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.exported import METHOD, Watched, table, write_folder_lab
from tgalife.config.lab import load_lab
from tgalife.service.decisions import Change, ask_again, decisions_of_job
from tgalife.service.stored import latest_result
from tgalife.service.worker import work_once
from tgalife.storage import jobs
from tgalife.storage.campaigns import get_campaign
from tgalife.storage.store import Store


@pytest.fixture(autouse=True)
def _no_reports(monkeypatch):
    """They have tests of their own, and are slow."""
    monkeypatch.setattr("tgalife.service.worker._report", lambda *_: None)


def upload(client, **fields):
    files = [("files", (f"{rate}.csv", table(rate))) for rate in (2, 5, 10, 15, 20)]
    return client.post("/api/imports", files=files, data=fields).json()


@pytest.fixture
def decide(client):
    """Asks for another analysis of five uploaded runs, and gives the decisions that follow."""
    upload(client, campaign="lot", from_c=200)

    def ask(**body):
        assert client.post("/api/campaigns/1/reanalyze", json=body).status_code == 202
        return client.get("/api/campaigns/1/decisions").json()

    return ask


def left_out(decisions):
    return {run["run_id"]: run["reason"] for run in decisions["left_out"]}


def test_a_list_of_runs_is_the_whole_list_and_no_list_changes_none(decide):
    # The first run's label is "2", but an id comes first.
    assert left_out(decide(without=[2], reason="spilled")) == {2: "spilled"}
    assert left_out(decide()) == {2: "spilled"}
    assert left_out(decide(without=[2, "20.csv"], reason="noisy")) == {2: "spilled", 5: "noisy"}
    assert left_out(decide(without=[5, 3])) == {3: None, 5: "noisy"}
    assert left_out(decide(take_back=[5])) == {3: None}
    assert left_out(decide(without=[])) == {}


def test_a_reason_lasts_as_long_as_its_setting(decide, store):
    decide(from_c=220, to_c=500, reason="moisture")
    decide(level_percent=10, from_c=None)
    now = decide(life_h=20_000, reason="IEC 60216")
    assert (now["settings"]["from_c"], now["settings"]["level_percent"]) == (None, 10)
    assert now["reasons"] == {"to_c": "moisture", "life_h": "IEC 60216"}
    assert (
        decisions_of_job(store, jobs.jobs_of(store, 1)[-1]).settings_reason == "moisture; IEC 60216"
    )
    now = decide(file_settings=True)
    assert (now["settings"]["to_c"], now["reasons"]) == (None, {})


@pytest.mark.parametrize("lab", ["sqlite", "postgresql"], indirect=True)
def test_changes_asked_for_at_once_are_all_kept(decide):
    changes = {"to_c": 500, "level_percent": 10, "life_h": 99, "next_runs_h": 8, "basis": "step"}
    with ThreadPoolExecutor(len(changes)) as pool:
        list(pool.map(lambda key: decide(**{key: changes[key]}), changes))
    assert decide()["settings"].items() >= (changes | {"from_c": 200}).items()


def test_a_job_of_the_release_counts_as_decided(decide, store):
    jobs.add_job(store, 1, {"level_percent": 2.0, "to_c": 480.0, "without_runs": [4]})
    now = decide()
    assert (now["settings"]["from_c"], now["settings"]["to_c"]) == (None, 480)
    assert now["left_out"] == [{"run_id": 4, "label": "15", "reason": None}]


def test_an_upload_under_a_new_name_displaces_no_result(client, decide, store, lab):
    decide(without=[1])
    assert upload(client, campaign="other", level_percent=10)["campaign_id"] == 2
    assert upload(client, campaign="lot")["campaign_id"] == 1
    while work_once(store, lab):
        pass
    found = [
        (result["campaign"], result["level_percent"], len(result["runs"]))
        for result in client.get("/api/results").json()
    ]
    assert found == [("lot", 5, 5), ("lot", 5, 4), ("other", 10, 5), ("lot", 5, 4)]


def test_an_older_job_that_finishes_last_does_not_give_the_latest_result(client, store, lab):
    upload(client, campaign="lot")
    jobs.claim_job(store)  # by a worker that then stalls
    client.post("/api/campaigns/1/reanalyze", json={"level_percent": 10})
    assert work_once(store, lab)
    jobs.renew_lease(store, jobs.get_job(store, 1), lease_s=-1)
    assert work_once(store, lab)
    latest = latest_result(store, "lot")
    assert (latest.id, latest.settings.level_percent) == (1, 10)
    assert [row["id"] for row in client.get("/api/results/latest").json()] == [1, 2]
    assert [row["id"] for row in client.get("/api/results").json()] == [2, 1]


def test_a_longer_export_is_analysed_as_decided_and_stays_left_out(tmp_path):
    lab = load_lab(write_folder_lab(tmp_path))
    with Store(lab.store) as store:
        watched = Watched(lab, store)
        watched.submit(METHOD | {"rates_k_per_min": [2, 5, 10, 20]})
        for rate in (2, 5, 10, 20):
            watched.drop(f"night {rate}.csv", table(rate, share=0.99))
        change = Change({"from_c": 200}, without=["2"], reason="spilled")
        ask_again(store, get_campaign(store, 1), change, "a test")
        watched.drop("night 5.csv", table(5))
        assert len(watched.runs) == 5
        *_, automatic = jobs.jobs_of(store, 1)
        assert "without_runs" not in automatic["settings"]
        latest = jobs.list_results(store, job_id=automatic["id"])[0]
        assert latest["settings"]["from_c"] == 200
        assert sorted(run["run_id"] for run in latest["runs"]) == [1, 3, 4]

        ask_again(store, get_campaign(store, 1), Change({"from_c": 900}), "a test")
        unaffected = decisions_of_job(store, automatic).model_dump()
        assert unaffected["settings"]["from_c"] == 200
        assert unaffected["left_out"] == [{"run_id": 5, "label": "5 K/min", "reason": "spilled"}]
