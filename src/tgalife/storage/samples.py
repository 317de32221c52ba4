"""Readings in and out, in bulk."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from tgalife.curve import Floats
from tgalife.storage.store import Store
from tgalife.storage.tables import samples

MEASURE = "measure"  # the phase that analysis reads

_CHUNK_ROWS = 50_000


def insert_samples(connection: sa.Connection, rows: Sequence[tuple[Any, ...]]) -> None:
    """Rows hold the table's leading columns, in order. One that is already there is skipped."""
    if rows:
        names = samples.c.keys()[: len(rows[0])]
        marks = ["?" if connection.dialect.name == "sqlite" else "%s"] * len(names)
        # Straight to the driver: a dictionary for each row would triple the cost.
        connection.exec_driver_sql(
            f"INSERT INTO samples ({', '.join(names)}) VALUES ({', '.join(marks)}) "
            "ON CONFLICT DO NOTHING",
            rows,
        )


def has_sample_thermocouple(store: Store, run_id: int) -> bool:
    """False if the furnace's temperature stood in for the sample's throughout."""
    differs = samples.c.temperature_c.is_distinct_from(samples.c.furnace_c)
    query = sa.select(samples.c.sequence).where(samples.c.run_id == run_id, differs)
    return bool(store.rows(query.limit(1)))


def read_measurement(store: Store, run_id: int) -> Floats:
    """Rows of time_s, temperature_c and mass_mg, for the whole readings of the measuring phase."""
    columns = (samples.c.time_s, samples.c.temperature_c, samples.c.mass_mg)
    query = (
        sa.select(*columns)
        .where(samples.c.run_id == run_id)
        .where(sa.func.coalesce(samples.c.phase, MEASURE) == MEASURE)
        .where(*(column.is_not(None) for column in columns))
        .order_by(samples.c.sequence)
    )
    with store.read() as connection:
        found = connection.execution_options(yield_per=_CHUNK_ROWS).execute(query)
        chunks = [np.array([tuple(row) for row in chunk]) for chunk in found.partitions()]
    return np.concatenate([np.empty((0, 3)), *chunks])
