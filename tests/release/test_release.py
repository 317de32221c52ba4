"""Every JSON key, flag, route, config key and public name of version 0.1.0 still works."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.release.facts import breaches

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released.json").read_text(encoding="utf-8"))


def test_all_that_was_released_is_there_and_nothing_more_is_required(tmp_path, monkeypatch):
    monkeypatch.delenv("TGALIFE_TOKEN", raising=False)
    command = [sys.executable, "-m", "tests.release.listing", tmp_path / "today.json"]
    taken = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, text=True)
    assert taken.returncode == 0, taken.stderr
    today = json.loads((tmp_path / "today.json").read_text(encoding="utf-8"))
    found = list(breaches(RELEASED, today))
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("subject", "item", "facts", "words"),
    [
        ("tgalife predict", "--temperature", None, "is gone"),
        ("tgalife predict", "--new", "required; takes a value", "is newly required"),
        ("tgalife run --json", "$.thermal_index_c.low", None, "is gone"),
        ("tgalife run --json", "$.thermal_index_c.low", "text", "was 'number'"),
        ("tgalife run --json", "$.thermal_index_c.low", "", "was 'number'"),
        ("tgalife.analyze()", "life_h", "default 20000; keyword", "was 'default 60000"),
        ("GET /api/runs", "query campaign", "null; required; string", "is newly required"),
    ],
)
def test_a_breach_is_found(subject, item, facts, words):
    today = copy.deepcopy(RELEASED)
    today[subject][item] = facts
    if facts is None:
        del today[subject][item]
    (breach,) = breaches(RELEASED, today)
    assert breach.startswith(f"{subject}: {item} {words}")


def test_a_route_may_be_added_but_not_removed():
    fewer = {subject: items for subject, items in RELEASED.items() if subject != "GET /api/runs"}
    assert list(breaches(RELEASED, fewer)) == ["GET /api/runs is gone"]
    assert list(breaches(fewer, RELEASED)) == []
