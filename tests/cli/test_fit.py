import numpy as np
import pytest

from tests import reactions

MODELS = ("--model", "first-order", "--model", "parallel")


@pytest.fixture
def files(tmp_path):
    paths = []
    for index, curve in enumerate(reactions.ramps(reactions.parallel)):
        paths.append(tmp_path / f"run{index}.csv")
        table = np.column_stack([curve.time_s, curve.temperature_k, curve.mass_mg])
        heading = "Time (s),Temperature (K),Mass (mg)"
        np.savetxt(paths[-1], table, "%.6f", ",", header=heading, comments="")
    return paths


def test_json_carries_the_ranking_and_the_curves(cli, files):
    document = cli("fit", *files, *MODELS, "--json").json
    assert [model["name"] for model in document["models"]] == ["parallel", "first_order"]
    assert len(document["runs"][0]["fitted_loss_percent"]) == 240


def test_the_screen_gives_the_life(cli, files):
    shown = cli("fit", *files, *MODELS, "--level", 50, "--service-temperature", 200).out
    assert "Parameters of parallel" in shown
    assert f"{round(reactions.life_h(reactions.parallel, 200, 50) / 8766, -1):.0f} years" in shown


def test_a_file_is_left_out(cli, files):
    document = cli("fit", *files, "--without", files[0], "--model", "first-order", "--json").json
    assert [run["source"] for run in document["runs"]] == [str(path) for path in files[1:]]


def test_files_or_a_campaign_are_needed(cli, files):
    assert "either files or --campaign" in cli("fit").err
    assert cli("fit", *files, "--campaign", "a").code == 2
