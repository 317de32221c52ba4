"""Files that were imported or found in a watched folder, each known by its hash."""

from dataclasses import asdict
from datetime import datetime
from typing import Unpack

import sqlalchemy as sa
from pydantic import TypeAdapter

from tgalife.clock import utc_now
from tgalife.curve import ZERO_CELSIUS_K, Curve, CurveInfo
from tgalife.storage.contents import RunInfo
from tgalife.storage.rows import FileRow, Original, RunRow
from tgalife.storage.samples import insert_curve, read_measurement
from tgalife.storage.store import Connection, Store, insert_new
from tgalife.storage.tables import campaigns, files, runs
from tgalife.storage.values import FileValues
from tgalife.text import with_part

ROUNDING_MG = 6e-4  # exports give three decimals

_CURVE_INFO = TypeAdapter(CurveInfo)
_ABOUT = sa.select(*(column for column in files.c if column.name != "content"))


def find_file(store: Store, sha256: str) -> FileRow | None:
    query = _ABOUT.add_columns(runs.c.id.label("run_id"), runs.c.campaign_id).outerjoin(runs)
    return next(iter(store.rows_as(FileRow, query.where(files.c.sha256 == sha256))), None)


def note_file(
    connection: Connection, sha256: str, name: str, state: str, **values: Unpack[FileValues]
) -> int:
    row = {"name": name, "state": state, "seen_at": utc_now(), "reason": None, **values}
    connection.execute(insert_new(connection, files).values(sha256=sha256, **row))
    query = sa.update(files).where(files.c.sha256 == sha256).values(row).returning(files.c.id)
    return int(connection.execute(query).scalar_one())


def original(store: Store, file_id: int) -> Original:
    query = sa.select(files.c.name, files.c.content).where(files.c.id == file_id)
    return store.rows_as(Original, query)[0]


def store_curve(
    connection: Connection, run_id: int, curve: Curve, content: bytes, name: str
) -> None:
    info = curve.info
    assert info.sha256 is not None
    file_id = note_file(connection, info.sha256, name, "stored", content=content)
    connection.execute(
        sa.update(runs)
        .where(runs.c.id == run_id)
        .values(
            file_id=file_id,
            info={"file": with_part(name, info.part), **asdict(info)},
            initial_mass_mg=None if info.mass_is_relative else float(curve.mass_mg[0]),
            identity=info.instrument,
            simulated=info.simulated,
            ended_at=utc_now(),
        )
    )
    insert_curve(connection, run_id, curve)


def add_gas(connection: Connection, run: RunRow, gas: str) -> None:
    info = {**file_info(run), "gas": gas}
    connection.execute(sa.update(runs).where(runs.c.id == run["id"]).values(info=info))


def load_curve(store: Store, run: RunRow) -> Curve:
    """A run that came from a file, as it was read."""
    info = file_info(run)
    time_s, temperature_c, mass_mg = read_measurement(store, run["id"]).T
    temperature_k = temperature_c + ZERO_CELSIUS_K
    return Curve(time_s, temperature_k, mass_mg, info["file"], _CURVE_INFO.validate_python(info))


def file_info(run: RunRow) -> RunInfo:
    if run["info"] is None:
        raise LookupError(f"run {run['id']} is not from a file")
    return run["info"]


def current_file_runs(
    store: Store, instrument: str | None, first_mass_mg: float | None, sample_mass_mg: float | None
) -> list[RunRow]:
    """Runs from files, but not superseded ones, that start at or state about that mass."""
    successors = runs.alias()
    superseded = sa.select(successors.c.replaces_id).where(successors.c.replaces_id.is_not(None))
    mass = runs.c.initial_mass_mg
    query = (
        sa.select(runs)
        .join(campaigns)
        .where(campaigns.c.instrument.is_not_distinct_from(instrument))
        .where(runs.c.file_id.is_not(None), runs.c.id.not_in(superseded))
        .order_by(runs.c.id.desc())
    )
    if first_mass_mg is not None:
        alike = sa.func.abs(mass - first_mass_mg) <= 1e-3 * abs(first_mass_mg) + ROUNDING_MG
        if sample_mass_mg is not None:
            stated = runs.c.info["sample_mass_mg"].as_float()
            alike |= sa.func.abs(stated - sample_mass_mg) <= ROUNDING_MG
        query = query.where(mass.is_(None) | alike)
    return store.rows_as(RunRow, query)


def latest_export_at(store: Store, instrument: str) -> datetime | None:
    query = sa.select(sa.func.max(runs.c.ended_at).label("at")).join(campaigns)
    query = query.where(campaigns.c.instrument == instrument, runs.c.file_id.is_not(None))
    moment: datetime | None = store.rows(query)[0]["at"]
    return moment
