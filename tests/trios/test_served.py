"""Whole nights through the commands: `serve`, the stand-in in a process of its own, and files."""

import json
import re
from contextlib import contextmanager
from pathlib import Path

from tests.adaptive import TRUE_LIFE_H
from tests.nights import toml, write_campaign
from tests.processes import eventually, started
from tests.vendor_nights import (
    ADAPTIVE,
    RAMPS,
    enter_sheet,
    holds_truth,
    write_trios_lab,
)
from tgalife.clock import ScaledClock
from tgalife.config.lab import load_lab
from tgalife.simulators.trios import StandIn
from tgalife.simulators.trios_server import serve_trios

SHORT = ADAPTIVE | {"budget_h": 10}
ORDINARY = {"ordinary": True, "seed": 3}


@contextmanager
def simulated(folder, speed, alerts=None):
    """As the guide has it: `tgalife simulate`, and its address in the lab file."""
    keys = {"settle_s": 0.2, "simulator": ORDINARY, "alerts": alerts}
    write_trios_lab(folder, **keys)
    with started(folder, "simulate", "tga1", "--speed", speed):
        output = folder / "output.txt"
        url = eventually(lambda: re.search(r"http://\S+", output.read_text()))[0]
        write_trios_lab(folder, url=url, **keys)
        yield


def assert_sound(result):
    assert (holds_truth(result, TRUE_LIFE_H), result["simulated"]) == (True, True)
    assert [hold["agrees"] for hold in result["holds"]] == [True]


def test_a_multi_rate_and_an_adaptive_night_need_no_operator_and_outlive_a_kill(
    cli, tmp_path, inbox
):
    with simulated(tmp_path, 20_000, alerts=[inbox[0]]):
        for method in RAMPS | {"rates_k_per_min": [2, 5, 10, 20], "closing_hold_h": 3}, SHORT:
            write_campaign(tmp_path, method)
            cli("submit", "campaign.toml")
        with started(tmp_path, "serve") as service:
            eventually(lambda: len(list((tmp_path / "data").iterdir())) > 1)
            service.kill()
        with started(tmp_path, "serve"):
            eventually(lambda: len(inbox[1]) >= 4, timeout_s=120)
    first, second = cli("results", "--json").json
    assert_sound(first)
    assert_sound(second)
    assert len(list((tmp_path / "data").iterdir())) == len(cli("runs", "--json").json)
    assert {alert["title"] for alert in inbox[1]} == {"tgalife: finished", "tgalife: result"}


def test_the_adaptive_night_by_run_sheets(cli, tmp_path, inbox):
    url, received = inbox
    config = load_lab(write_trios_lab(tmp_path, simulator=ORDINARY)).instruments["tga1"]
    watched = {"driver": "export-folder", "folder": "data", "settle_s": 0.2}
    (tmp_path / "lab.toml").write_text(toml({"alerts": [url], "instruments": {"tga1": watched}}))
    write_campaign(tmp_path, SHORT)
    assert "Their sheets come as alerts" in cli("check", "campaign.toml").out
    cli("submit", "campaign.toml")

    def alerts(title):
        return [alert["message"] for alert in received if alert["title"] == f"tgalife: {title}"]

    trios = StandIn(config, ScaledClock(20_000))
    with serve_trios(trios), started(tmp_path, "serve"):
        for number in range(3):
            enter_sheet(trios, eventually(lambda n=number: alerts("runs to enter")[n:])[0])
        eventually(lambda: alerts("result"))
    (result,) = cli("results", "--json").json
    assert_sound(result)


def test_commission_tries_the_queue_and_records_the_traffic(cli, tmp_path):
    write_trios_lab(tmp_path)
    done = cli("commission", "tga1", "--json").json
    lines = Path(done["transcript"]).read_text(encoding="utf-8").splitlines()
    traffic = [json.loads(line) for line in lines]
    changes = [one["route"].rsplit("/", 1)[1] for one in traffic if one["method"] != "GET"]
    assert (changes, done["problem"]) == (["validate", "new", "e1"], None)
    assert "stand-in" in done["lines"][0]

    write_trios_lab(tmp_path, simulator={"faults": [{"kind": "foreign_run"}]})
    refused = cli("commission", "tga1")
    assert (refused.code, "the queue is in use" in refused.err) == (1, True)


def test_abort_needs_no_service_and_never_claims_a_stop_that_it_has_not_made(cli, tmp_path):
    config = load_lab(write_trios_lab(tmp_path)).instruments["tga1"]
    trios = StandIn(config, ScaledClock(20))
    with serve_trios(trios) as url:
        write_trios_lab(tmp_path, url=url, settle_s=0.2)
        write_campaign(tmp_path, RAMPS)
        cli("submit", "campaign.toml")
        with started(tmp_path, "serve"):
            eventually(lambda: "TRIOS is running" in cli("status").out)
        write_trios_lab(tmp_path, url=url, token_file="missing.txt")
        done = cli("abort")
        assert (done.code, "has NOT been stopped" in done.err, trios.is_started) == (1, True, True)
        write_trios_lab(tmp_path, url=url)
        assert "aborted" in cli("abort").out
        assert (trios.is_started, trios.listed()) == (False, [])


def test_the_starter_files_work_as_they_are_and_with_the_trios_keys(cli, tmp_path):
    assert cli("init", "--instrument", "tga5500").code == 0
    assert "sample name lot-7-10K" in cli("check", "campaign.toml", "--connect").out
    lab = (tmp_path / "lab.toml").read_text().replace('"export-folder"', '"trios"')
    lab = re.sub(r"(?m)^# (?=(url|instrument_id|request|start) =)", "", lab)
    (tmp_path / "lab.toml").write_text(lab.replace("http://127.0.0.1:8080", "simulator"))
    shown = cli("check", "campaign.toml", "--connect").out
    assert ("TRIOS accepts the runs of lot-7" in shown, "Experimental" in shown) == (True, True)
