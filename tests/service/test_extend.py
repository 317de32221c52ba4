"""A campaign that has ended takes the runs that its result recommends, and files that come late."""

import pytest

from tests.adaptive import ADAPTIVE, TRUE_LIFE_H
from tests.exported import METHOD, Watched, table, write_folder_lab
from tests.nights import QUICK, campaign_text, night
from tests.vendor_nights import RAMPS, SheetReader, holds_truth, vendor_night
from tgalife.config.lab import load_lab
from tgalife.service.extending import extend
from tgalife.service.requests import abort
from tgalife.service.resuming import resume
from tgalife.storage.campaigns import events_of
from tgalife.storage.jobs import list_results
from tgalife.storage.store import Store

SIX_HOURS = {"service_temperatures_c": [300], "next_runs_h": 6}


def assert_as_recommended(before, after):
    advice = before["next_runs"]
    added = [run["heating_rate_k_per_min"] for run in after["runs"][len(before["runs"]) :]]
    wanted = [ramp["rate_k_per_min"] for ramp in advice["ramps"] for _ in range(ramp["count"])]
    assert sorted(added) == pytest.approx(sorted(wanted), rel=0.05)
    assert after["holds"][-1]["temperature_c"] == pytest.approx(
        advice["hold"]["temperature_c"], abs=2
    )
    assert after["assurance"]["life_factor"] < before["assurance"]["life_factor"]
    assert holds_truth(after, TRUE_LIFE_H)


@pytest.mark.parametrize(
    "method",
    [QUICK, QUICK | {"blanks": True}, ADAPTIVE | {"budget_h": 6, "pans": 5}],
    ids=["plain", "with blanks", "adaptive"],
)
def test_a_driven_instrument_runs_what_is_recommended(tmp_path, method):
    text = campaign_text(method, analysis=SIX_HOURS)
    with night(tmp_path) as n:
        before = n.run(text).result
        assert extend(n.store, n.lab, "night")["needs_confirm"]
        _, after = list_results(n.run(text).store)
    assert_as_recommended(before, after)
    assert "blank_missing" not in [finding["code"] for finding in after["findings"]]


@pytest.mark.parametrize("by_sheet", [False, True], ids=["trios", "run sheets"])
def test_a_vendors_instrument_runs_it_too(tmp_path, cli, by_sheet):
    with vendor_night(tmp_path, by_sheet) as n:
        operator = SheetReader()
        n.submit(RAMPS | {"closing_hold_h": 1}, analysis=SIX_HOURS)
        before = n.see_through(operator=operator).result
        assert "`tgalife extend 1`" in cli("reanalyze", "1").out
        n.trios.queue.clear()  # the tray is reloaded
        shown = cli("extend").out
        assert "has not ended" in cli("extend").err
        if by_sheet:
            assert "Pan 1, sample name night-" in shown
        else:
            assert "tgalife confirm" in n.wait(minutes=5).told("waiting")[0]
            assert n.trios.queue == []
            n.confirm()
        assert_as_recommended(before, n.see_through(operator=operator).result)


def test_an_aborted_extension_resumes_and_a_small_tray_takes_every_rate(tmp_path):
    longer = SIX_HOURS | {"next_runs_h": 100}
    with night(tmp_path, pans=5) as n:
        advice = n.run(campaign_text(ADAPTIVE | {"budget_h": 6}, analysis=longer)).result[
            "next_runs"
        ]
        entry = extend(n.store, n.lab, None)
        assert (len(entry["runs"]), "lacks room" in entry["notes"][0]) == (5, True)
        assert (
            len({run["label"].split(" #")[0] for run in entry["runs"]}) == len(advice["ramps"]) + 1
        )
        abort(n.store, None)
        assert resume(n.store, n.lab, None)["runs_left"] == 5


def test_what_cannot_be_extended_says_why(cli, tmp_path):
    write_folder_lab(tmp_path)
    for rate in (5, 10, 20):
        (tmp_path / f"{rate}.csv").write_bytes(table(rate))
    cli("import", "5.csv", "10.csv", "20.csv", "--campaign", "old")
    assert "extend" not in cli("reanalyze", "old").out
    assert "tgalife import" in cli("extend", "old").err
    (tmp_path / "c.toml").write_text(campaign_text(METHOD | {"rates_k_per_min": [1, 5]}))
    assert "tgalife extend" in cli("check", "c.toml").err
    (tmp_path / "c.toml").write_text(campaign_text(METHOD))
    cli("submit", "c.toml")
    cli("abort")
    assert "has no result" in cli("extend").err


@pytest.fixture
def ended(tmp_path):
    lab = load_lab(write_folder_lab(tmp_path))
    with Store(lab.store) as store:
        watched = Watched(lab, store)
        watched.submit()
        for rate in (5, 10, 20):
            watched.drop(f"night-{rate}K.csv", table(rate))
        yield watched


def runs_in_results(watched):
    return [len(result["runs"]) for result in list_results(watched.store)]


def test_a_late_export_that_is_named_for_its_campaign_joins_it(ended):
    ended.drop("Night 2.5 K.csv", table(2.5))
    ended.restart()
    ended.wait()
    assert (runs_in_results(ended), ended.problems) == ([3, 4], [])
    assert [event["kind"] for event in events_of(ended.store, 1)].count("late_export") == 1


@pytest.mark.parametrize("name", ["night-aged-9K", "night-2-9K", "night-10K", "night-3K"])
def test_any_other_of_its_name_is_told_of_and_can_be_added(ended, cli, name):
    ended.drop(f"{name}.txt", table(9))
    (problem,) = ended.problems
    assert ("`tgalife extend 1 FILE`" in problem, runs_in_results(ended)) == (True, [3])
    path = ended.config.folder / f"{name}.txt"
    assert "named twice" in cli("extend", 1, path, path).err
    assert cli("extend", 1, path, "--json").json == [{"file": path.name, "run_id": 4}]
    assert "stored already" in cli("extend", 1, path).err
    ended.wait()
    assert runs_in_results(ended) == [3, 4]


def test_a_file_for_the_next_night_of_that_name_waits_for_it(ended):
    ended.drop("night-10K.txt", table(9))
    ended.drop("somebody-elses.txt", table(7))
    ended.submit()
    ended.wait()
    assert [state for _, state, _ in ended.runs[3:]] == ["planned", "completed", "planned"]
    assert len(ended.problems) == 1


def test_an_aborted_campaign_takes_its_planned_run_and_is_not_analysed(tmp_path):
    lab = load_lab(write_folder_lab(tmp_path))
    with Store(lab.store) as store:
        watched = Watched(lab, store)
        watched.submit(METHOD | {"gas": "air"})
        abort(store, None)
        for rate in (5, 10, 20):
            watched.drop(f"night-{rate}K.csv", table(rate))
        assert [measured for *_, measured in watched.runs] == [True] * 3
        assert "`tgalife reanalyze 1`" in events_of(store, 1)[-1]["message"]
        assert not list_results(store)
