import csv
import json
import zipfile

import pytest

import tgalife
from tests.exported import table
from tests.nights import write_campaign, write_lab

FORMULA = '=HYPERLINK("x");@SUM(1)'


@pytest.fixture
def files(tmp_path):
    write_lab(tmp_path)
    paths = [tmp_path / f"PE {rate}.csv" for rate in (2, 5, 10, 20)]
    for path, rate in zip(paths, (2, 5, 10, 20), strict=True):
        path.write_bytes(table(rate))
    return paths


def energy(result):
    return result["activation_energy_kj_per_mol"]["value"]


def test_imported_files_are_stored_once_and_analyse_as_they_do_on_disk(cli, files):
    cli("import", *files[:3])
    again = cli("import", *files, "--json").json
    assert [row["outcome"] for row in again] == ["known", "known", "known", "stored"]
    assert [run["campaign"] for run in cli("runs", "--json").json] == ["PE"] * 4
    stored = cli("reanalyze", "PE", "--without", "PE 2.csv", "--level", 10, "--json").json
    assert energy(stored) == energy(cli("analyze", *files[1:], "--level", 10, "--json").json)


def placed(outcome):
    return [(row["outcome"], row["campaign_id"]) for row in outcome.json]


def test_a_new_name_gets_runs_of_its_own_and_leaves_the_old_campaign_alone(cli, files, tmp_path):
    cli("import", *files[:3], "--campaign", "old")
    old = cli("reanalyze", "old", "--level", 10, "--json").json
    old_runs = cli("runs", "old", "--json").json
    renamed = files[0].rename(tmp_path / "renamed.csv")
    some_known = [renamed, *files[1:]]
    assert placed(cli("import", *some_known, "--campaign", "new", "--json")) == [("stored", 2)] * 4
    new = cli("reanalyze", "new", "--json").json
    assert (new["level_percent"], len(new["runs"])) == (5, 4)
    assert cli("results", "old", "--json").json == [old]
    assert cli("runs", "old", "--json").json == old_runs
    cli("export", "old", "--originals")
    assert (tmp_path / "old-1/originals/run-1-PE 2.csv").read_bytes() == table(2)

    assert placed(cli("import", *files[1:3], "--campaign", "old", "--json")) == [("known", 1)] * 2
    assert placed(cli("import", *some_known, "--json")) == [("known", 2)] * 4
    assert len(cli("runs", "--json").json) == 7


def test_a_longer_export_supersedes_only_under_the_name_that_it_is_given(cli, files):
    files[0].write_bytes(table(2, share=0.8))
    for name in ("old", "other"):
        cli("import", files[0], "--campaign", name)
    files[0].write_bytes(table(2))
    assert placed(cli("import", files[0], "--campaign", "new", "--json")) == [("stored", 3)]
    assert placed(cli("import", files[0], "--campaign", "old", "--json")) == [("supersedes", 1)]
    assert [run["measured"] for run in cli("runs", "--json").json] == [False, True, True, True]


def test_one_bad_file_stops_the_whole_import(cli, files, tmp_path):
    files[2].write_text("nothing here")
    assert cli("import", *files).code == 2
    assert not (tmp_path / "lab.db").exists()


def test_exported_runs_read_back_to_the_same_result(cli, tmp_path):
    write_lab(tmp_path)
    result = cli("run", write_campaign(tmp_path), "--json").json
    assert cli("export", "--out", "tables").code == 0
    again = cli("analyze", *(tmp_path / "tables").glob("readings/*"), "--json").json
    assert energy(again) == pytest.approx(energy(result), abs=0.2)
    assert again["simulated"]
    assert cli("export", "--out", "tables").code == 2
    cli("export", "--format", "json")
    document = json.loads((tmp_path / "night-1.json").read_text())
    assert document["results"] == [result]
    assert all(len(run["readings"]) == run["samples"] > 0 for run in document["runs"])


def test_text_stays_text_and_originals_come_back(cli, files, tmp_path):
    named = f'Sample name,"{FORMULA.replace(chr(34), chr(34) * 2)}"\n'.encode() + table(5)
    files[0].write_bytes(named)
    cli("import", files[0], "--campaign", "../up")
    cli("export", "--originals")
    cli("export", "--out", "book.xlsx")
    with (tmp_path / "up-1" / "runs.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["label"] == "'" + FORMULA.replace(";", ";'")
    assert [path.read_bytes() for path in (tmp_path / "up-1/originals").iterdir()] == [named]
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book:
        sheets = b"".join(book.read(name) for name in book.namelist() if "worksheets" in name)
    assert b"HYPERLINK" in sheets
    assert b"<f>" not in sheets
    assert (
        tgalife.read(tmp_path / "book.xlsx").mass_mg.tolist()
        == tgalife.read(files[0]).mass_mg.tolist()
    )
