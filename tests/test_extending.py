"""The examples of docs/architecture.md, added from outside the package's files."""

import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

import tgalife
from tests.exported import Watched, table, write_folder_lab
from tests.nights import PTFE_KJ_PER_MOL, QUICK, campaign_text, night, write_campaign, write_lab
from tgalife.acquisition.programmes.kinds import KINDS
from tgalife.config.lab import load_lab
from tgalife.formats.registry import TEXT_READERS
from tgalife.storage.jobs import list_results
from tgalife.storage.store import Store

PAGE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
KIND, METHOD, READER, EXPORT = re.findall(r"(?s)```\w+\n(.*?)```", PAGE)
DOUBLING = tomllib.loads(METHOD)["method"]


def module_of(code, path):
    path.write_text(code, encoding="utf-8")
    return SimpleNamespace(**runpy.run_path(str(path)))


@pytest.fixture
def _doubling(tmp_path):
    KINDS.append(module_of(KIND, tmp_path / "doubling.py").Doubling)
    yield
    KINDS.pop()


@pytest.fixture
def _acme(tmp_path):
    TEXT_READERS.append(module_of(READER, tmp_path / "acme.py"))
    yield
    TEXT_READERS.pop()


@pytest.mark.usefixtures("_doubling")
def test_an_added_kind_runs_a_night_through_to_a_result(tmp_path):
    method = DOUBLING | {"sample_interval_s": 5, "stop_at_loss_percent": 25}
    with night(tmp_path) as lab:
        lab.run(campaign_text(method))
        assert [run["label"] for run in lab.runs] == ["5 K/min", "10 K/min", "20 K/min"]
        assert lab.energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.05)
        assert lab.result["method_settings"]["kind"] == "doubling"


@pytest.mark.usefixtures("_doubling")
def test_an_added_kind_takes_exports_from_a_watched_folder(tmp_path):
    lab = load_lab(write_folder_lab(tmp_path))
    with Store(lab.store) as store:
        watched = Watched(lab, store)
        watched.submit(DOUBLING | {"from_c": 150, "to_c": 550})
        for rate in (20, 5, 10):
            watched.drop(f"night {rate}.csv", table(rate))
        assert watched.runs == [(f"{rate} K/min", "completed", True) for rate in (5, 10, 20)]
        assert len(list_results(store)) == 1


@pytest.mark.usefixtures("_doubling")
@pytest.mark.parametrize(
    ("changes", "problems"),
    [
        ({"kind": "dubling"}, ["did you mean 'doubling'?"]),
        (
            {"ramp": 3, "fastest_k_per_min": 500},
            ["did you mean 'ramps'?", "fastest_k_per_min is 500 K/min, above the instrument's"],
        ),
        ({"spare_pans": 23}, ["needs 26 pans from pan 1, but the instrument has 25"]),
    ],
)
def test_mistakes_with_an_added_kind_are_explained(cli, tmp_path, changes, problems):
    write_lab(tmp_path)
    outcome = cli("check", write_campaign(tmp_path, DOUBLING | changes))
    assert outcome.code == 2
    for problem in problems:
        assert problem in " ".join(outcome.err.split())


@pytest.mark.usefixtures("_acme")
def test_an_added_reader_reads_its_files(tmp_path):
    (tmp_path / "run.txt").write_text(EXPORT)
    curve = tgalife.read(tmp_path / "run.txt")
    assert (curve.info.format, curve.info.sample_name) == ("acme", "PTFE lot 7")
    assert list(curve.time_s) == [0, 60, 120, 180]
    assert (curve.temperature_k[-1], curve.mass_mg[-1]) == (703.15, 9.8)


def test_checking_loads_no_steering_and_a_runner_loads_all_before_it_heats(tmp_path):
    write_lab(tmp_path)
    write_campaign(tmp_path, QUICK | {"closing_hold_h": 2})
    code = """
import pkgutil, sys
from tgalife.cli.check import check
from pathlib import Path
check(Path("campaign.toml"))
assert not {"scipy", "tgalife.analysis"} & set(sys.modules)
import tgalife.acquisition.running.campaign
steering = sys.modules["tgalife.acquisition.programmes.steering"]
for module in pkgutil.iter_modules(steering.__path__, steering.__name__ + "."):
    assert module.name in sys.modules, module.name
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()
