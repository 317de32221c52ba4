import io
import zipfile
from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests import layouts
from tests.exported import table
from tests.nights import QUICK, campaign_text
from tgalife.clock import utc_now
from tgalife.service.worker import work_once
from tgalife.storage import instruments
from tgalife.storage.store import Store, StoreUnavailable
from tgalife.web.guard import UPLOAD_PATH

on_both = pytest.mark.parametrize("lab", ["sqlite", "postgresql"], indirect=True)


def upload(client, *rates, **fields):
    files = [("files", (f"C:\\data\\{rate}.csv", table(rate))) for rate in rates]
    return client.post("/api/imports", files=files, data=fields)


def heartbeat(store, age_s=0, **values):
    instruments.claim_instrument(store, "tga1")
    with store.write() as connection:
        at = utc_now() - timedelta(seconds=age_s)
        instruments.update_instrument(connection, "tga1", heartbeat_at=at, **values)


def metrics(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {sample.name: sample.value for family in families for sample in family.samples}


def test_a_campaign_is_checked_submitted_and_aborted(client, cli):
    plan = client.post("/api/campaigns/check", content=campaign_text()).json()
    assert [run["label"] for run in plan["runs"]] == ["5 K/min", "10 K/min", "20 K/min"]
    assert client.get("/api/runs").json() == []
    as_curl = {"Content-Type": "application/x-www-form-urlencoded"}
    assert (
        client.post("/api/campaigns", content=campaign_text(), headers=as_curl).status_code == 201
    )
    for name in ("status", "runs"):
        assert client.get(f"/api/{name}").json() == cli(name, "--json").json
    assert client.post("/api/campaigns/1/abort").json()["state"] == "aborted"
    assert client.post("/api/campaigns/1/abort").status_code == 409
    events = client.get("/api/campaigns/1").json()["events"]
    assert [event["kind"] for event in events] == ["submitted", "abort_asked"]


def test_the_example_passes_its_check(client):
    text = client.get("/api/campaigns/example").text
    assert client.post("/api/campaigns/check", content=text).status_code == 200


@on_both
def test_uploads_are_analysed_and_reanalysed(client, store, lab, cli):
    sent = upload(client, 2, 5, 10, 20, campaign="lot 7", service_temperatures_c=[150, 200]).json()
    assert [row["file"] for row in sent["files"]] == ["2.csv", "5.csv", "10.csv", "20.csv"]
    again = client.post("/api/campaigns/1/reanalyze", json={"level_percent": 10, "without": [1]})
    assert again.status_code == 202
    assert metrics(client)["tgalife_open_jobs"] == 2
    while work_once(store, lab):
        pass
    first, second = results = client.get("/api/results").json()
    assert results == cli("results", "--json").json
    assert [(r["level_percent"], len(r["runs"])) for r in results] == [(5, 4), (10, 3)]
    assert [row["id"] for row in client.get("/api/results/latest").json()] == [2, 1]
    assert [row["name"] for row in client.get("/api/campaigns").json()] == ["lot 7"]
    assert client.get("/api/runs/1/curve").json()["samples"] == table(2).count(b"\n") - 1
    kinds = [event["kind"] for event in client.get("/api/campaigns/1").json()["events"]]
    assert (kinds.count("imported"), kinds.count("analysis_asked")) == (4, 2)

    drawn = client.get("/api/endurance?result=1&result=2").json()
    for line, result in zip(drawn["lines"], (first, second), strict=True):
        at = drawn["temperatures_c"].index(result["thermal_index_c"]["value"])
        assert line["lives_h"][at] == pytest.approx(60_000)


def test_a_mass_in_per_cent_is_not_passed_off_as_milligrams(client):
    rows = "".join(f"{n},{100 + n},{100 - n / 10}\n" for n in range(300))
    client.post(
        "/api/imports", files={"files": ("a.csv", f"time_s,temperature_c,mass_percent\n{rows}")}
    )
    curve = client.get("/api/runs/1/curve").json()
    assert (curve["mass_is_relative"], curve["mass_mg"][0]) == (True, 100)


def test_reports_and_downloads(client, store, lab):
    upload(client, 5, 10, 20, campaign="<b>Ω</b>")
    work_once(store, lab)
    report = client.get("/api/results/1/report")
    assert report.headers["content-security-policy"].startswith("sandbox;")
    assert "&lt;b&gt;Ω" in report.text
    archive = zipfile.ZipFile(io.BytesIO(client.get("/api/campaigns/1/export?format=csv").content))
    assert archive.read("originals/run-1-5.csv") == table(5)
    assert len(client.get("/api/campaigns/1/export?format=json").json()["runs"]) == 3


def test_bad_requests_get_a_sentence_and_store_nothing(client):
    unreadable = [("files", ("good.csv", table(5))), ("files", ("notes.txt", b"hello"))]
    for response, code, words in (
        (client.post("/api/campaigns", content=b"name ="), 400, "not valid TOML"),
        (client.post("/api/campaigns", content=campaign_text(QUICK | {"to_c": 2000})), 400, "to_c"),
        (client.post("/api/imports", files=unreadable), 400, "notes.txt"),
        (client.post("/api/imports"), 400, "files"),
        (upload(client, 5, level_percent=200), 400, "level_percent"),
        (upload(client, 5, mass_unit="stone"), 400, "stone"),
        (upload(client, 5, 10, rates_k_per_min=[5]), 400, "one for each"),
        (client.get("/api/runs/7/curve"), 404, "no run 7"),
        (client.get("/api/results/7/report"), 404, "no result 7"),
        (client.get("/api/runs?campaign=x"), 404, "no campaign"),
        (client.get(f"/api/results/{10**30}"), 400, "result_id"),
        (client.post("/api/instruments/x/confirm"), 404, "no instrument"),
    ):
        assert (response.status_code, words in response.json()["detail"]) == (code, True), words
    assert client.get("/api/campaigns").json() == []


def test_a_confirmation_means_only_what_it_says(client, store):
    def confirm(what):
        return client.post("/api/instruments/tga1/confirm", json={"what": what})

    heartbeat(store, age_s=60, alarm="too hot")
    assert "may still be hot" in confirm("alarm").json()["detail"]
    heartbeat(store)
    assert confirm("sample").status_code == 409
    assert "alarm cleared" in confirm("alarm").json()["message"]
    assert confirm("alarm").status_code == 409


def test_health_and_metrics_judge_by_heartbeats(client, store):
    assert client.get("/api/health").json()["problems"] == ["tga1 is offline"]
    heartbeat(store, live={"temperature_c": 412.5})
    assert client.get("/api/health").status_code == 200
    assert metrics(client)["tgalife_temperature_celsius"] == 412.5
    heartbeat(store, age_s=60, live={"temperature_c": 412.5})
    assert client.get("/api/health").status_code == 503
    assert metrics(client)["tgalife_instrument_up"] == 0
    assert "tgalife_temperature_celsius" not in metrics(client)


def test_the_store_goes_away_and_comes_back(client, monkeypatch):
    def away(_):
        raise StoreUnavailable("the store is unavailable")

    with monkeypatch.context() as patch:
        patch.setattr(Store, "read", away)
        codes = [client.get(path).status_code for path in ("/", "/api/status", "/api/health")]
        assert codes == [200, 503, 503]
        assert [metrics(client)[f"tgalife_{name}"] for name in ("store_up", "stalls")] == [0, 1]
    assert client.get("/api/status").status_code == 200


def test_an_uploaded_file_may_hold_every_run(client, store, lab):
    sent = client.post(UPLOAD_PATH, files=[("files", ("all.csv", layouts.wide().encode()))]).json()
    assert [row["file"] for row in sent["files"]] == [f"all.csv [{r} K/min]" for r in layouts.RATES]
    work_once(store, lab)
    (result,) = client.get("/api/results").json()
    assert result["activation_energy_kj_per_mol"]["value"] == pytest.approx(200, rel=0.02)
