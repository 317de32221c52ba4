"""Nights that are planned as their files arrive, on the stand-in in virtual time."""

import pytest

from tests.adaptive import TRUE_LIFE_H
from tests.vendor_nights import ADAPTIVE, RAMPS, SheetReader, enter_sheet, holds_truth, vendor_night
from tgalife.acquisition.calibrations import calibrations_of

SHORT = ADAPTIVE | {"budget_h": 10}
both_ways = pytest.mark.parametrize("by_sheet", [False, True], ids=["trios", "run sheets"])


@both_ways
@pytest.mark.parametrize("moisture_percent", [0, 4])
def test_an_adaptive_night_keeps_its_budget_and_holds_the_truth(
    tmp_path, by_sheet, moisture_percent
):
    simulator = {"ordinary": True, "seed": 4, "moisture_percent": moisture_percent}
    with vendor_night(tmp_path, by_sheet, simulator=simulator) as night:
        result = night.submit(SHORT).see_through(operator=SheetReader()).result
        assert holds_truth(result, TRUE_LIFE_H)
        assert [hold["agrees"] for hold in result["holds"]] == [True]
        assert night.clock.monotonic() < 10 * 3600
        assert all(run["measured"] for run in night.runs)
        assert night.trios.changes.count("start") == (0 if by_sheet else len(night.runs))
        assert len(night.told("run_sheet")) == (3 if by_sheet else 0)
        assert [event["kind"] for event in night.events].count("prediction") == 1


def test_a_fast_ramp_is_whole_though_its_reading_trails(tmp_path):
    with vendor_night(tmp_path, simulator={"sensor_lag_s": 25}) as night:
        night.submit(RAMPS).see_through()
        assert [run["measured"] for run in night.runs] == [True] * 3


def test_a_ramp_that_ends_short_of_the_level_is_left_out_and_the_next_goes_further(tmp_path):
    with vendor_night(tmp_path) as night:
        night.submit(ADAPTIVE).until(lambda: night.runs[1:])
        bench = night.trios._bench
        true = bench.settings
        bench.settings = true.model_copy(update={"temperature_offset_k": 70})
        night.until(lambda: night.runs[2:])
        bench.settings = true
        _, missed, *_ = night.see_through().runs
        assert (missed["measured"], "does not reach the level" in missed["reason"]) == (False, True)
        assert holds_truth(night.result, TRUE_LIFE_H)


@both_ways
@pytest.mark.parametrize("fault", ["no_file", "bad_file"])
def test_without_the_scouting_file_a_fixed_plan_saves_the_night(tmp_path, by_sheet, fault):
    simulator = {"faults": [{"kind": fault, "for_s": 2 * 3600}]}
    with vendor_night(tmp_path, by_sheet, simulator=simulator) as night:
        night.submit(SHORT).see_through(operator=SheetReader())
        assert [run["label"] for run in night.runs][1:4] == ["20 K/min", "10 K/min", "5 K/min"]
        assert holds_truth(night.result, TRUE_LIFE_H)
        assert (len(night.told("overdue")), night.told("waiting")) == (1, [])
        assert night.clock.monotonic() < 10 * 3600


def test_after_a_later_file_is_missing_the_rest_is_queued_at_once(tmp_path):
    simulator = {"faults": [{"kind": "no_file", "at_s": 2 * 3600, "for_s": 3600}]}
    with vendor_night(tmp_path, simulator=simulator) as night:
        night.submit(ADAPTIVE).see_through()
        assert "new new new" in " ".join(night.trios.changes)
        assert holds_truth(night.result, TRUE_LIFE_H)


def test_files_that_come_only_in_the_morning_complete_a_failed_night(tmp_path):
    with vendor_night(tmp_path) as night:
        unseen = tmp_path / "unseen"
        unseen.mkdir()

        def lose_files(_):
            for path in night.config.folder.iterdir():
                path.rename(unseen / path.name)

        assert night.submit(SHORT).see_through(operator=lose_files).campaign["state"] == "failed"
        for path in unseen.iterdir():
            path.rename(night.config.folder / path.name)
        night.wait(minutes=2).analyse()
        assert night.campaign["state"] == "completed"
        assert len(night.result["runs"]) == len(night.runs) == len(night.told("late_export"))
        assert holds_truth(night.result, TRUE_LIFE_H)


@both_ways
def test_a_calibration_finds_offset_and_lag(tmp_path, by_sheet, cli):
    standards = [{"name": "nickel", "curie_c": 358.2}, {"name": "perkalloy", "curie_c": 596}]
    method = {"kind": "calibration", "standards": standards}
    simulator = {"temperature_offset_k": 3, "sample_lag_s": 9}
    with vendor_night(tmp_path, by_sheet, simulator=simulator) as night:
        night.submit(method)
        (tmp_path / "c.toml").write_text(night.campaign["source_text"])
        shown = cli("check", "c.toml").out
        if by_sheet:
            enter_sheet(night.trios, shown)
        assert "magnet" in shown
        (found,) = calibrations_of(night.see_through().store, "tga1")
        assert found.offset_k == pytest.approx(3, abs=0.6)
        assert found.lag_s == pytest.approx(9, abs=2)
