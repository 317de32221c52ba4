import hashlib
import logging
import os
import random
import time
from datetime import timedelta
from pathlib import Path

import pytest

from tests import layouts, natives
from tests.exported import METHOD, Watched, table, write_folder_lab
from tests.nights import campaign_text
from tests.processes import eventually, started
from tests.synthetic import ramp
from tgalife.acquisition.vendor.matching import claim_strength
from tgalife.clock import utc_now
from tgalife.config.lab import load_lab
from tgalife.storage.campaigns import list_runs, runs_of
from tgalife.storage.files import find_file, original
from tgalife.storage.jobs import list_results
from tgalife.storage.store import Store


@pytest.fixture
def watched(tmp_path):
    lab = load_lab(write_folder_lab(tmp_path))
    with Store(lab.store) as store:
        yield Watched(lab, store)


def test_a_set_is_matched_by_measured_rate_stored_once_and_analysed(watched):
    watched.submit()
    watched.drop("junk.txt", b"hello\nworld\n")
    watched.drop("night-20K.csv", table(5))  # the operator mixed up the names
    watched.drop("night-20K - Copy.csv", table(5))
    watched.drop("night-5K.csv", table(20))
    watched.restart()
    assert not list_results(watched.store)
    watched.drop("Night_10K.csv", table(10))
    assert watched.runs == [(f"{rate} K/min", "completed", True) for rate in (5, 10, 20)]
    (result,) = list_results(watched.store)
    assert result["activation_energy_kj_per_mol"]["value"] == pytest.approx(200, abs=0.5)
    (problem,) = watched.problems
    assert problem.startswith("junk.txt was not used")
    known = find_file(watched.store, hashlib.sha256(table(5)).hexdigest())
    assert original(watched.store, known["id"]) == {"name": "night-20K.csv", "content": table(5)}


def test_a_file_is_left_alone_while_it_grows(watched):
    watched.submit()
    for share in (0.3, 0.6, 1.0):
        (watched.config.folder / "night-5K.csv").write_bytes(table(5, share))
        watched.wait(seconds=4)
        assert watched.runs[0] == ("5 K/min", "planned", False)
    watched.wait()
    assert (len(watched.runs), watched.problems) == (3, [])


def test_a_longer_export_supersedes_without_erasing(watched):
    watched.submit()
    watched.drop("night-5K.csv", table(5, 0.6))
    assert "stops short" in watched.problems[0]
    for rate in (5, 10, 20):
        watched.drop(f"night-{rate}K.csv", table(rate, 0.99))
    watched.drop("night-5K.csv", table(5))
    watched.drop("night-5K.csv", table(5, 0.8))
    first, _, _, short, last = list_runs(watched.store)
    assert [run["reason"] for run in (short, first)] == [
        "superseded by run 1",
        "superseded by run 5",
    ]
    assert 0 < short["samples"] < first["samples"] < last["samples"]
    used = [[run["run_id"] for run in result["runs"]] for result in list_results(watched.store)]
    assert used == [[1, 2, 3], [2, 3, 5]]


def test_files_that_do_not_fit_are_reported_once_and_wait_for_their_campaign(watched):
    watched.submit(name="lot-7")
    watched.drop("lot-7 b.csv", table(2))
    watched.drop("lot-70.csv", table(10))
    watched.restart()
    watched.wait()
    wrong_rate, wrong_name = watched.problems
    assert "a ramp at 2 K/min" in wrong_rate
    assert "'lot-70' is no open campaign's" in wrong_name
    watched.submit(name="other", material={"name": "x", "sample_names": "LOT-70*"})
    watched.wait()
    assert [state for _, state, _ in watched.runs] == ["planned"] * 4 + ["completed", "planned"]


def test_an_overdue_run_is_reported_once(watched):
    watched.submit()
    for hours, count in ((2, 0), (4, 1), (5, 1)):
        watched.ahead_h = hours
        watched.wait()
        assert len(watched.problems) == count


def test_a_share_that_is_away_is_waited_for(watched, tmp_path):
    watched.submit()
    watched.config.folder.rename(tmp_path / "away")
    watched.wait()
    (tmp_path / "away").rename(watched.config.folder)
    watched.drop("night.csv", table(5))
    assert watched.runs[0] == ("5 K/min", "completed", True)


@pytest.fixture
def alerts(caplog):
    caplog.set_level(logging.INFO, "tgalife")
    kinds = ("file_problem", "overdue")
    return lambda: [r.getMessage() for r in caplog.records if getattr(r, "kind", "") in kinds]


@pytest.fixture
def closed(monkeypatch):
    """Names that the system refuses to open. Permissions would not stop an administrator."""
    names = set()

    def guarded(call):
        def opened(path):
            if Path(path).name in names:
                raise PermissionError(13, "Permission denied")
            return call(path)

        return opened

    monkeypatch.setattr(Path, "read_bytes", guarded(Path.read_bytes))
    monkeypatch.setattr(os, "scandir", guarded(os.scandir))
    return names


@pytest.fixture
def late(watched):
    watched.ahead_h = 5


@pytest.mark.parametrize("name", ["instrument.log", "part-{}.log"])
def test_files_that_never_settle_do_not_silence_overdue(watched, late, name):
    watched.submit()
    for number in range(1, 8):
        (watched.config.folder / name.format(number)).write_text("x" * number)
        watched.wait(seconds=4)
    (overdue,) = [problem for problem in watched.problems if "was due" in problem]
    assert ".log" in overdue


def test_an_export_that_is_settling_is_not_overdue(watched, late):
    watched.submit()
    for rate in (5, 10, 20):
        (watched.config.folder / f"night-{rate}K.csv").write_bytes(table(rate))
    watched.wait()
    assert (watched.runs[0][1], watched.problems) == ("completed", [])


@pytest.mark.parametrize("name", ["night-5K.csv", "monday"])
def test_what_cannot_be_opened_is_reported_once_and_taken_later(watched, closed, alerts, name):
    watched.submit()
    (watched.config.folder / "monday").mkdir()
    closed.add(name)
    watched.drop("monday/night-5K.csv", table(5))
    assert watched.problems == []  # a virus scanner may have it
    for _ in range(2):
        watched.wait(seconds=100)
        watched.wait(seconds=100)
        watched.restart()
    (problem,), (alert,) = watched.problems, alerts()
    assert f"{name} cannot be opened: Permission denied" in problem
    assert problem in alert
    watched.wait()
    closed.clear()
    watched.wait()
    assert watched.runs[0] == ("5 K/min", "completed", True)


def test_a_locked_file_that_is_still_written_is_no_problem(watched, closed):
    closed.add("night-5K.csv")
    for tenths in range(1, 11):
        watched.drop("night-5K.csv", table(5, tenths / 10))
    assert watched.problems == []


def test_many_closed_files_make_one_alert(watched, closed, alerts):
    for number in range(3):
        closed.add(f"{number}.csv")
        (watched.config.folder / f"{number}.csv").write_text("x")
    watched.wait(seconds=100)
    watched.wait(seconds=100)
    (alert,) = alerts()
    assert (len(watched.problems), "and 2 more" in alert) == (3, True)


def test_a_file_that_is_too_large_is_reported_once(watched, alerts, monkeypatch):
    watched.submit()
    monkeypatch.setattr("tgalife.formats.source.MAX_BYTES", len(table(5)))
    watched.drop("night-5K.csv", table(5) + b"\n")
    watched.restart()
    watched.wait()
    (problem,), (_,) = watched.problems, alerts()
    assert "exceed the limit" in problem
    watched.drop("night-5K.csv", table(5))
    assert watched.runs[0] == ("5 K/min", "completed", True)


def test_each_absence_of_the_folder_is_one_event(watched, closed, alerts):
    for count in (1, 2):
        closed.add("exports")
        watched.wait()
        assert len(watched.problems) == len(alerts()) == count
        closed.clear()
        watched.wait()


def test_check_prints_a_run_sheet_and_run_explains_itself(cli, tmp_path):
    write_folder_lab(tmp_path)
    (tmp_path / "c.toml").write_text(campaign_text(METHOD | {"replicates": 2}))
    sheet = cli("check", "c.toml", "--connect").out
    assert "Pan 6, sample name night-20K-2" in sheet
    assert "Ramp at 20 K/min to 550 °C" in sheet
    assert "vendor's software" in cli("run", "c.toml").err
    assert (cli("submit", "c.toml").code, cli("abort").code) == (0, 0)


def test_slow_exports_and_a_restart_give_one_result_equal_to_analyze(cli, tmp_path, measured):
    sources = [
        path
        for rate in (10, 50, 100)
        for path in (measured / "series/cellulose-pecchi").glob(f"CLSOx{rate}_*.txt")
    ]
    random.Random(1).shuffle(sources)
    write_folder_lab(tmp_path, settle_s=2)
    method = METHOD | {"rates_k_per_min": [10, 50, 100], "replicates": 3, "to_c": 950}
    analysis = {"level_percent": 10, "from_c": 150, "to_c": 600, "service_temperatures_c": [150]}
    (tmp_path / "c.toml").write_text(campaign_text(method, name="CLSOx", analysis=analysis))
    cli("submit", "c.toml")

    def write(path, parts):
        content = path.read_bytes()
        for part in parts:
            with (tmp_path / "exports" / path.name).open("ab") as file:
                file.write(content[len(content) * part // 4 : len(content) * (part + 1) // 4])
            time.sleep(0.1)

    with started(tmp_path, "serve") as service:
        for path in sources[:4]:
            write(path, range(4))
        eventually(lambda: any(run["samples"] for run in cli("runs", "--json").json))
        write(sources[4], range(2))
        service.kill()
    write(sources[4], range(2, 4))
    with started(tmp_path, "serve"):
        for path in sources[5:]:
            write(path, range(4))
        eventually(lambda: cli("results", "--json").json)
    (stored,) = cli("results", "--json").json
    options = ("--level", 10, "--from", 150, "--to", 600, "--service-temperature", 150)
    direct = cli("analyze", *sources, *options, "--json").json
    assert len(cli("runs", "--json").json) == len(stored["runs"]) == 9
    for key in ("activation_energy_kj_per_mol", "thermal_index_c"):
        known = {name: number for name, number in direct[key].items() if number is not None}
        assert {name: stored[key][name] for name in known} == pytest.approx(known, rel=1e-9)
    assert stored["lifetimes"][0]["life_h"] == pytest.approx(direct["lifetimes"][0]["life_h"])
    assert all((tmp_path / "exports" / p.name).read_bytes() == p.read_bytes() for p in sources)


def test_an_old_file_of_the_same_name_is_not_this_campaigns():
    campaign = {"name": "c1", "created_at": utc_now(), "definition": {"material": {}}}
    assert claim_strength(campaign, "c1 10K", utc_now() - timedelta(hours=1))
    assert not claim_strength(campaign, "c1 10K", utc_now() - timedelta(days=1))


def columns(rate, share=1.0):
    """Seconds, °C and mg. Each rate has a sample of another mass."""
    curve, rows = ramp(rate), slice(int(2000 * share))
    mass_mg = curve.mass_mg * (1 + rate / 100)
    return curve.time_s[rows], curve.temperature_k[rows] - 273.15, mass_mg[rows]


def tri(rate, share=1.0):
    programme = f"Ramp {rate}.00 °C/min to 550.00 °C"
    return natives.tri(*columns(rate, share), samplename="night", proceduresegments=programme)


def test_a_native_file_that_grows_during_its_run_is_stored_once(watched):
    watched.submit()
    for content in tri(5)[:9000], tri(5, 0.1), tri(5, 0.5)[:-999], tri(5, 0.8):
        watched.drop("5.tri", content)
        watched.wait(seconds=200)
    assert {state for _, state, _ in watched.runs} == {"planned"}
    for rate in (5, 10, 20):
        watched.drop(f"{rate}.tri", tri(rate))
    assert watched.runs == [(f"{rate} K/min", "completed", True) for rate in (5, 10, 20)]
    assert (watched.problems, len(list_results(watched.store))) == ([], 1)


@pytest.mark.parametrize(
    ("content", "problem"),
    [(tri(5, 0.3), "stops short"), (tri(5)[:999], "cut short")],
    ids=["aborted", "cut"],
)
def test_a_native_file_that_stays_unfinished_is_reported(watched, content, problem):
    watched.submit()
    watched.drop("5.tri", content)
    watched.wait(seconds=1000)
    assert [problem in message for message in watched.problems] == [True]


def test_a_native_file_may_be_locked_throughout_its_run(watched, closed):
    watched.submit()
    closed.add("5.tri")
    watched.drop("5.tri", tri(5))
    watched.wait(seconds=20_000)
    closed.clear()
    watched.wait()
    assert (watched.runs[0], watched.problems) == (("5 K/min", "completed", True), [])


@pytest.mark.parametrize("export_first", [False, True])
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, 37), slice(900, None)])
def test_a_run_is_stored_once_if_its_export_appears_too(watched, export_first, rows):
    watched.submit(METHOD | {"rates_k_per_min": [5, 5, 10, 20]})
    exported = natives.trios_export(*(one[rows] for one in columns(5)), "night", 10.5)
    files = [("5.tri", tri(5)), ("5.txt", exported)]
    for name, content in files[::-1] if export_first else files:
        watched.drop(name, content)
    stored = [run for run in runs_of(watched.store, 1) if run["file_id"]]
    assert [run["info"]["gas"] for run in stored if run["measured"]] == ["Nitrogen"]
    assert (len(stored), watched.problems) == (1, [])


@pytest.mark.parametrize("export_first", [False, True])
def test_the_export_with_its_blank_subtracted_is_the_one_used(watched, export_first):
    watched.submit(METHOD | {"gas": "argon"})
    time_s, celsius, mg = columns(5)
    change_mg = mg - 10.5 + time_s / 20_000
    native = natives.ngb(time_s, celsius, change_mg, 10.5, name="night", rate=5, correction="b")
    files = [
        ("5.ngb-ss3", native),
        ("5.csv", natives.proteus_export(time_s, celsius, mg, 10.5, "night")),
    ]
    files.append(("5.ngb-bs3", natives.ngb(time_s, celsius, time_s / 20_000, None, name="night")))
    for name, content in files[::-1] if export_first else files:
        watched.drop(name, content)
    used = [run["info"]["file"] for run in runs_of(watched.store, 1) if run["measured"]]
    assert (used, watched.problems) == (["5.csv"], [])


def test_a_file_of_several_runs_fills_them_all(watched):
    watched.drop("night.csv", layouts.long().encode())
    watched.submit()
    watched.wait()
    assert watched.runs == [(f"{rate} K/min", "completed", True) for rate in (5, 10, 20)]
    assert len(list_results(watched.store)) == 1
