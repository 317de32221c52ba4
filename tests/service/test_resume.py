from datetime import timedelta

import pytest

from tests.adaptive import ADAPTIVE
from tests.nights import PTFE_KJ_PER_MOL, QUICK, campaign_text, night
from tests.served import served
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.clock import utc_now
from tgalife.errors import InputError
from tgalife.service import queue, requests
from tgalife.service.resuming import resume
from tgalife.service.status import status

IN_SECOND_RUN_S = 6500


def tripping(folder, at_s=IN_SECOND_RUN_S, **settings):
    return night(
        folder, simulator={"faults": [{"kind": "gas_loss", "at_s": at_s, "for_s": 90}]}, **settings
    )


def tray(entry):
    return [(row["pan"], row["label"], row["to_load"]) for row in entry["pans"]]


def submit(n, method=QUICK):
    text = campaign_text(method, name="other")
    return queue.submit(n.store, parse_campaign(text, "", n.lab), text, n.station.config, None)


@pytest.mark.parametrize(
    ("settings", "method", "wanted"),
    [
        ({}, {"spare_pans": 1}, [(3, "20 K/min", False), (4, "10 K/min", False)]),
        ({}, {}, [(3, "20 K/min", False), (4, "10 K/min", True)]),
        ({"pans": 3}, {}, [(3, "20 K/min", False), (2, "10 K/min", True)]),
        ({"pans": 0}, {}, [(None, "20 K/min", True), (None, "10 K/min", True)]),
        (
            {},
            {"closing_hold_h": 2},
            [(3, "20 K/min", False), (4, "10 K/min", False), (5, "(not yet planned)", True)],
        ),
    ],
)
def test_what_is_left_joins_what_was_measured(tmp_path, settings, method, wanted):
    text = campaign_text(QUICK | method)
    with tripping(tmp_path, **settings) as n:
        assert n.run(text).row["state"] == "failed"
        entry = resume(n.store, n.lab, None)
        assert tray(entry) == wanted
        assert entry["needs_confirm"] == any(to_load for *_, to_load in wanted)
        assert (n.run(text).row["id"], n.row["state"]) == (1, "completed")
        assert [run["run_id"] for run in n.result["runs"]] == [1, 3, 4]
        assert "runs_missing" not in [finding["code"] for finding in n.result["findings"]]
        assert n.energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.02)
        with pytest.raises(InputError, match="no run left"):
            resume(n.store, n.lab, 1)


def test_an_adaptive_night_goes_on_planning(tmp_path):
    text = campaign_text(ADAPTIVE | {"pans": 7, "budget_h": 10})
    with tripping(tmp_path, at_s=4500, load_temperature_c=95) as n:
        assert n.run(text).row["state"] == "failed"
        assert not resume(n.store, n.lab, "night")["needs_confirm"]
        assert n.run(text).row["state"] == "completed"
        assert [run["pan"] for run in n.runs] == list(range(1, len(n.runs) + 1))
        assert n.runs[-1]["pan"] <= 7
        assert n.energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.02)


def test_an_adaptive_night_keeps_its_last_pan_for_the_default_hold(tmp_path):
    with tripping(tmp_path, at_s=7500, pans=4, load_temperature_c=95) as n:
        n.run(campaign_text(ADAPTIVE | {"budget_h": 10}))
        spoiled = n.runs[-1]["label"]
        assert tray(resume(n.store, n.lab, 1)) == [
            (3, spoiled, True),
            (4, "(not yet planned)", False),
        ]


def test_pans_that_another_campaign_has_taken_are_not_counted_on(tmp_path):
    with tripping(tmp_path) as n:
        n.run(campaign_text(QUICK | {"spare_pans": 1}))
        submit(n)
        entry = resume(n.store, n.lab, 1)
        assert [(row["pan"], row["to_load"], row["is_shared"]) for row in entry["pans"]] == [
            (3, True, True),
            (4, False, False),
        ]
        waits = {row["name"]: row["needs_confirm"] for row in status(n.lab, n.store)["queue"]}
        assert waits == {"night": True, "other": False}


def test_a_campaign_on_its_spent_pans_keeps_them(tmp_path):
    with tripping(tmp_path, pans=8) as n:
        n.run(campaign_text(QUICK | {"spare_pans": 1, "first_pan": 2}))
        submit(n)
        resume(n.store, n.lab, 1)
        assert not any(row["needs_confirm"] for row in status(n.lab, n.store)["queue"])


def test_over_http_and_what_is_refused(tmp_path):
    with tripping(tmp_path) as n, served(n.lab) as client:
        with pytest.raises(InputError, match="no campaign has ended early"):
            resume(n.store, n.lab, None)
        n.run()
        answers = [client.post(f"/api/campaigns/{number}/resume") for number in (1, 1, 9)]
        assert [answer.status_code for answer in answers] == [202, 400, 404]
        assert answers[0].json()["runs_left"] == 2
        assert "has not ended" in answers[1].text


def test_pans_that_another_resumed_campaign_has_spent_are_not_counted_on(tmp_path):
    with tripping(tmp_path) as n:
        requests.abort(n.store, submit(n))
        n.run()
        resume(n.store, n.lab, 2)
        assert all(row["to_load"] for row in resume(n.store, n.lab, 1)["pans"])


def test_the_confirmation_is_for_this_campaign_and_names_all_its_pans(tmp_path):
    with tripping(tmp_path, pans=3) as n:
        text = campaign_text(name="timed")
        later = utc_now() + timedelta(days=1)
        queue.submit(n.store, parse_campaign(text, "", n.lab), text, n.station.config, later)
        n.run()
        assert "alarm cleared" in requests.confirm(n.store, n.lab, None)
        resume(n.store, n.lab, None)
        assert "pans 2 to 3 confirmed for night" in requests.confirm(n.store, n.lab, None)
