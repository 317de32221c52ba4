"""Results that the release really stored, as this version reads, shows and serves them."""

import csv
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from tests.host.test_release import released_source  # noqa: F401
from tests.nights import QUICK, campaign_text, write_lab
from tests.served import served
from tgalife.analysis.results.documents import to_document
from tgalife.config.lab import load_lab
from tgalife.config.shipped import example
from tgalife.config.web import TOKEN_VARIABLE
from tgalife.reports.compose import compose
from tgalife.service import worker
from tgalife.service.stored import latest_result, result_curves, stored_results
from tgalife.storage import jobs
from tgalife.storage.store import Store
from tgalife.web.results import router

REFERENCE = tomllib.loads(example("rte.toml").read_text(encoding="utf-8"))["reference"]
POLYSTYRENE = {"material": {"name": "polystyrene", "mass_mg": 20}}
BRIEF = {"sample_interval_s": 5, "stop_at_loss_percent": 25}
CAMPAIGNS = {
    "ramps": (
        QUICK | {"rates_k_per_min": [5, 10, 15, 20], "closing_hold_h": 2},
        {"rte": {"oven_temperature_c": 200, "oven_life_h": 800, "reference": REFERENCE}},
    ),
    # The second hold is too cold to reach the level.
    "holds": (
        BRIEF | {"kind": "isothermal", "temperatures_c": [325, 270, 340, 355], "max_hours": 1},
        POLYSTYRENE,
    ),
    "jump": (BRIEF | {"kind": "factor-jump", "from_c": 300, "to_c": 600}, POLYSTYRENE),
    "sine": (
        {"kind": "modulated", "from_c": 280, "to_c": 400, "rate_k_per_min": 2}
        | {"sample_interval_s": 5},
        POLYSTYRENE,
    ),
}
# One process for all commands, and without the reports, which take longest.
SCRIPT = """
import json, sys
from unittest import mock
from tgalife.cli.app import app

with mock.patch("tgalife.analysis.worker._report"):
    for command in json.loads(sys.argv[1]):
        app(command, standalone_mode=False)
"""


@pytest.fixture(scope="module")
def released_lab(released_source, tmp_path_factory):  # noqa: F811
    """Results 1 to 4 are of the campaigns, and 5 is of the first without its second run."""
    folder = tmp_path_factory.mktemp("released-lab")
    write_lab(folder)
    for name, (method, tables) in CAMPAIGNS.items():
        (folder / f"{name}.toml").write_text(campaign_text(method, name=name, **tables))
    commands = [["run", f"{name}.toml"] for name in CAMPAIGNS]
    commands.append(["reanalyze", "ramps", "--without", "2"])
    environment = {"PYTHONPATH": str(released_source), "XDG_STATE_HOME": str(folder / "state")}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, json.dumps(commands)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def lab(released_lab, tmp_path, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    monkeypatch.setattr(worker, "_report", lambda *_: None)
    for path in released_lab.glob("lab.*"):
        shutil.copy(path, tmp_path)
    return load_lab(tmp_path / "lab.toml")


@pytest.fixture
def store(lab):
    with Store(lab.store) as opened:
        yield opened


def sql(folder, statement, *values):
    with closing(sqlite3.connect(folder / "lab.db")) as connection, connection:
        return connection.execute(statement, values).fetchall()


def stored_texts(folder):
    return [text for (text,) in sql(folder, "SELECT document FROM results ORDER BY id")]


def holds_all_of(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds_all_of(whole[key], part[key]) for key in part)
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds_all_of, whole, part))
    return whole == part


def test_every_method_is_read_whole_and_never_rewritten(lab, cli, tmp_path):
    before = stored_texts(tmp_path)
    listed = cli("results", "--json").json
    assert holds_all_of(listed, [json.loads(text) for text in before])
    with Store(lab.store) as store:
        results = stored_results(store)
        assert [r.method for r in results] == [
            "ofw",
            "isothermal",
            "factor-jump",
            "modulated",
            "ofw",
        ]
        assert results[0].holds[0].run_id == 5
        assert results[0].rte.thermal_class
        for result, text in zip(results, before, strict=True):
            # The types hold all but the keys that repeat others.
            repeated = ("schema", "basis", "level_percent", "life_h", "verdict")
            kept = {key: value for key, value in json.loads(text).items() if key not in repeated}
            assert holds_all_of(to_document(result), kept)
            assert compose(result, result_curves(store, result)).charts[-1].series
    for name in CAMPAIGNS:
        assert "Verdict" in cli("results", name).out
    assert stored_texts(tmp_path) == before


def test_runs_that_the_release_left_out_get_their_labels(lab, cli):
    first, again = cli("results", "ramps", "--json").json
    assert (first["left_out"], first["settings_reason"]) == ([], None)
    assert again["left_out"] == [{"run_id": 2, "label": "10 K/min", "reason": None}]
    assert "2 10 K/min none given" in " ".join(cli("results", "ramps").out.split())


def test_a_gap_among_the_runs_shifts_no_curve(store):
    ramps = latest_result(store, "ramps")
    thermograms = compose(ramps, result_curves(store, ramps)).charts[0]
    assert [(series.label, series.source) for series in thermograms.series] == [
        (f"{rate} K/min", f"run {run} ({rate} K/min)") for run, rate in ((1, 5), (3, 15), (4, 20))
    ]
    holds = latest_result(store, "holds")
    assert [run.curve_index for run in holds.runs] == [0, 2, 3]
    curves = result_curves(store, holds)
    runs = next(s for s in compose(holds, curves).sections if s.title == "Runs").blocks[0]
    assert [(row[1], row[-1]) for row in runs.rows] == [
        (f"{curve.info.sample_mass_mg:.3f} mg", curve.source) for curve in curves
    ]


def test_reasons_reach_the_terminal_the_report_and_the_page(lab, store, cli):
    left_out = [{"run_id": 3, "label": "15 K/min", "reason": "the pan [red]<b>tipped"}]
    why = "moisture below 410 °C"
    decided = {"from_c": 410, "reasons": {"from_c": why}, "without_runs": [3], "left_out": left_out}
    result = worker.result_of(store, lab, 1, jobs.add_job(store, 1, decided))
    assert [run.run_id for run in result.runs] == [1, 2, 4]
    document = cli("results", "--json").json[-1]
    assert holds_all_of(document, {"left_out": left_out, "settings": {"without_runs": [3]}})
    released = cli("results", "--json").json[0]
    assert set(released) <= set(document)
    assert all(words in cli("results").out for words in ("pan [red]<b>tipped", "moisture below"))
    with served(lab) as client:
        summary = client.get(f"/api/results/{result.id}/summary").json()
        report = client.get(f"/api/results/{result.id}/report").text
    assert (summary["left_out"], summary["settings_reason"]) == (left_out, why)
    assert all(words in report for words in ("pan [red]&lt;b&gt;tipped", "moisture below"))


@pytest.mark.parametrize("damage", ['{"runs": 7, "kept": NaN}', '{"runs": [', "[]"])
def test_an_unreadable_result_leaves_the_others_listed(lab, cli, tmp_path, damage):
    sql(tmp_path, "UPDATE results SET document = ? WHERE id = 5", damage)
    shown = cli("results")
    assert (shown.code, shown.out.count("(simulated)"), shown.out.count("unreadable")) == (0, 4, 1)
    assert "result 5 cannot be read" in shown.err
    listed = cli("results", "--json").json
    assert ["unreadable" in entry for entry in listed] == [False] * 4 + [True]
    assert ("kept" in listed[-1]) == ("kept" in damage)
    # The result before it must not stand in for it.
    assert "`tgalife reanalyze 1`" in cli("report", "ramps").err
    assert cli("export", "ramps", "--out", "tables").code == 0
    with Path("tables/results.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[-1][:2] == ["5", "unreadable"]
    with served(lab) as client:
        assert client.get("/api/results").json() == listed
        assert [row["id"] for row in client.get("/api/results/latest").json()] == [4, 3, 2, 1]
        assert "cannot be read" in client.get("/api/results/5/summary").json()["detail"]


def undescribed(value, schema, components):
    """The keys in `value` that its schema does not name, by the branch that fits best."""
    if "$ref" in schema:
        return undescribed(value, components[schema["$ref"].split("/")[-1]], components)
    if "anyOf" in schema:
        branches = [branch for branch in schema["anyOf"] if branch != {"type": "null"}]
        return min((undescribed(value, branch, components) for branch in branches), key=len)
    if isinstance(value, list) and "items" in schema:
        return [key for item in value for key in undescribed(item, schema["items"], components)]
    if isinstance(value, dict) and (named := schema.get("properties")):
        inner = [undescribed(value[key], named[key], components) for key in value if key in named]
        return [key for key in value if key not in named] + [key for keys in inner for key in keys]
    return []


def test_responses_fit_their_schemas(lab, store, tmp_path):
    worker.result_of(store, lab, 1, jobs.add_job(store, 1, {}))
    whole = range(1, 7)
    urls = {
        "/api/results": ["/api/results"],
        "/api/results/latest": ["/api/results/latest"],
        "/api/results/{result_id}": [f"/api/results/{number}" for number in whole],
        "/api/results/{result_id}/summary": [f"/api/results/{number}/summary" for number in whole],
        "/api/endurance": ["/api/endurance?result=1&result=3&result=6"],
    }
    models = {route.path: route.response_model for route in router.routes if route.response_model}
    assert set(models) == set(urls)
    with served(lab) as client:
        api = client.get("/openapi.json").json()
        for path, model in models.items():
            content = api["paths"][path]["get"]["responses"]["200"]["content"]
            schema = content["application/json"]["schema"]
            assert "#/components/schemas/" in json.dumps(schema)
            for url in urls[path]:
                response = client.get(url).raise_for_status()
                found = TypeAdapter(model).validate_json(response.content, strict=True)
                assert "Unreadable" not in repr(found)
                assert undescribed(response.json(), schema, api["components"]["schemas"]) == []
