"""The types of rows are taken on trust at the edge of SQL, so they are held against it here."""

from dataclasses import fields
from datetime import datetime
from types import NoneType, UnionType
from typing import get_args, get_type_hints

import pytest
import sqlalchemy as sa

from tests.exported import Watched, table, write_folder_lab
from tests.nights import QUICK, campaign_text, night
from tests.typed import assert_is
from tgalife.acquisition.campaign_file import Campaign, parse_campaign
from tgalife.acquisition.control import Live
from tgalife.acquisition.programmes.steps import RunPlan
from tgalife.config.campaign import Analysis, Material
from tgalife.config.lab import load_lab
from tgalife.service.decisions import Change, LeftOut, Settings, ask_again
from tgalife.service.queue import submit
from tgalife.storage import (
    campaigns,
    contents,
    decisions,
    files,
    instruments,
    jobs,
    overview,
    queue,
    rows,
    tables,
    values,
)
from tgalife.storage.store import Store


@pytest.mark.parametrize(
    ("row_type", "stored_in", "left_out", "joined"),
    [
        (rows.CampaignRow, tables.campaigns, set(), set()),
        (rows.RunRow, tables.runs, set(), set()),
        (rows.JobRow, tables.jobs, set(), set()),
        (rows.InstrumentRow, tables.instruments, set(), set()),
        (rows.EventRow, tables.events, {"uid"}, set()),
        (rows.FileRow, tables.files, {"content"}, {"run_id", "campaign_id"}),
    ],
)
def test_a_row_type_has_the_columns_of_its_table(row_type, stored_in, left_out, joined):
    hints = get_type_hints(row_type)
    assert hints.keys() - joined == set(stored_in.c.keys()) - left_out
    for name in hints.keys() - joined:
        column, hint = stored_in.c[name], hints[name]
        allowed = set(get_args(hint)) if isinstance(hint, UnionType) else {hint}
        # A uid is always given, though the migration that added it could not say so.
        assert (NoneType in allowed) == (column.nullable and name != "uid"), name
        if not isinstance(column.type, sa.JSON):
            stored = datetime if isinstance(column.type, tables.Utc) else column.type.python_type
            assert allowed - {NoneType} == {stored}, name


@pytest.mark.parametrize(
    ("settable", "stored_in"),
    [
        (values.CampaignValues, tables.campaigns),
        (values.NewRun, tables.runs),
        (values.NewEvent, tables.events),
        (values.NewJob, tables.jobs),
        (values.JobValues, tables.jobs),
        (values.InstrumentValues, tables.instruments),
        (values.FileValues, tables.files),
    ],
)
def test_only_columns_can_be_set(settable, stored_in):
    assert get_type_hints(settable).keys() <= set(stored_in.c.keys())


@pytest.mark.parametrize(
    ("stored", "names"),
    [
        (contents.Definition, Campaign.model_fields),
        (contents.StoredMaterial, Material.model_fields),
        (contents.StoredAnalysis, Analysis.model_fields),
        (contents.JobSettings, [*Settings.model_fields, "without_runs", "left_out", "reasons"]),
        (contents.StoredLeftOut, LeftOut.model_fields),
        (contents.StoredPlan, [field.name for field in fields(RunPlan)]),
        (contents.Heartbeat, ["stalls", *(field.name for field in fields(Live))]),
    ],
)
def test_a_json_column_has_the_keys_of_what_it_holds(stored, names):
    assert get_type_hints(stored).keys() == set(names)


def assert_gives_its_type(query, *arguments):
    found = query(*arguments)
    assert found, query
    assert_is(get_type_hints(query)["return"], found)


def test_queries_give_their_types_after_a_night(tmp_path):
    with night(tmp_path) as lab:
        store, campaign = lab.store, lab.run(campaign_text(QUICK | {"sample_interval_s": 20})).row
        waiting = parse_campaign(campaign_text(), "", lab.lab)
        number = submit(store, waiting, "", lab.station.config, None)
        instruments.beat(store, {"tga1": Live(temperature_c=20.0).heartbeat()})
        ask_again(store, campaign, Change({"from_c": 300}, without=["1"], reason="wet"), "a test")
        assert_gives_its_type(jobs.claim_job, store)
        for query in (
            jobs.jobs_of,
            campaigns.get_campaign,
            campaigns.runs_of,
            campaigns.list_runs,
            campaigns.events_of,
        ):
            assert_gives_its_type(query, store, campaign["id"])
        assert_gives_its_type(campaigns.recent_events, store, ["submitted"])
        assert_gives_its_type(overview.latest_campaigns, store, 5)
        with store.read() as connection:
            for query, *arguments in (
                (campaigns.campaign_with_runs, campaign["uid"]),
                (campaigns.plans_of, number),
                (campaigns.others_on_instrument, campaign),
                (decisions.asked_jobs, campaign["id"]),
                (queue.open_campaigns,),
                (queue.open_runs, [number]),
                (queue.queue_in_brief,),
                (instruments.list_instruments,),
                (instruments.instruments_in_brief,),
            ):
                assert_gives_its_type(query, connection, *arguments)


def test_queries_give_their_types_after_an_export(tmp_path, url):
    lab = load_lab(write_folder_lab(tmp_path))
    with Store(url) as store:
        watched = Watched(lab, store)
        watched.submit()
        watched.drop("night 5.csv", b"Sample mass,10.5 mg\n" + table(5))
        assert_gives_its_type(files.current_file_runs, store, "tga1", None, None)
        # By the mass that its header states, though the first reading is another.
        assert files.current_file_runs(store, "tga1", 9.0, 10.4) == []
        (run,) = files.current_file_runs(store, "tga1", 9.0, 10.5)
        assert_gives_its_type(files.find_file, store, run["info"]["sha256"])
        assert_gives_its_type(files.original, store, run["file_id"])
