"""Each instrument's temperature calibrations. None is ever changed or removed."""

from collections.abc import Mapping
from datetime import datetime
from typing import TypedDict

import sqlalchemy as sa

from tgalife.storage.store import Connection, Store
from tgalife.storage.tables import calibrations


class CalibrationValues(TypedDict):
    instrument: str
    campaign_id: int | None  # none if it was made from files
    made_at: datetime
    gas: str | None
    pan: str | None
    document: Mapping[str, object]


class CalibrationRow(CalibrationValues):
    id: int


def insert_calibration(connection: Connection, values: CalibrationValues) -> int:
    query = sa.insert(calibrations).values(values).returning(calibrations.c.id)
    return int(connection.execute(query).scalar_one())


def calibration_rows(store: Store, instrument: str) -> list[CalibrationRow]:
    """Oldest first."""
    query = sa.select(calibrations).where(calibrations.c.instrument == instrument)
    return store.rows_as(CalibrationRow, query.order_by(calibrations.c.made_at, calibrations.c.id))
