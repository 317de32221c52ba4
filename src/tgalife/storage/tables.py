"""The tables as they are today. Any change needs a migration."""

import uuid
from datetime import UTC, datetime
from enum import StrEnum

import sqlalchemy as sa


class State(StrEnum):
    PLANNED = "planned"
    WAITING = "waiting"
    RUNNING = "running"
    COMPLETED = "completed"
    ABORTED = "aborted"
    FAILED = "failed"
    INTERRUPTED = "interrupted"


OPEN_STATES = (State.PLANNED, State.WAITING, State.RUNNING)


class Utc(sa.TypeDecorator[datetime]):
    """UTC in both databases; SQLite keeps no zone. Also takes ISO text, as the spool holds it."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(
        self, value: datetime | str | None, dialect: sa.Dialect
    ) -> datetime | None:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
        return moment and moment.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)


def _uid() -> sa.Column[str]:
    """Unlike an id, it is not given out again after a backup has been restored."""
    return sa.Column("uid", sa.Text, unique=True, index=True, default=lambda: uuid.uuid4().hex)


metadata = sa.MetaData()

store_info = sa.Table(
    "store_info",
    metadata,
    sa.Column("uid", sa.Text, primary_key=True),
    sa.Column("created_at", Utc),  # none if it is older than this column
)

campaigns = sa.Table(
    "campaigns",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("instrument", sa.Text),
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("reason", sa.Text),
    sa.Column("definition", sa.JSON, nullable=False),
    sa.Column("source_text", sa.Text),
    sa.Column("created_at", Utc, nullable=False),
    sa.Column("started_at", Utc),
    sa.Column("ended_at", Utc),
    sa.Column("start_at", Utc),
    sa.Column("first_pan", sa.Integer),
    sa.Column("last_pan", sa.Integer),
    sa.Column("abort_reason", sa.Text),
    sa.Column("vouched_at", Utc),
    _uid(),
)

instruments = sa.Table(
    "instruments",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("host", sa.Text),
    sa.Column("heartbeat_at", Utc),
    sa.Column("live", sa.JSON(none_as_null=True)),
    sa.Column("alarm", sa.Text),
    sa.Column("tare_asked", sa.Boolean, nullable=False, default=False),
    sa.Column("alarm_uid", sa.Text),
)

spools = sa.Table(
    "spools",
    metadata,
    sa.Column("uid", sa.Text, primary_key=True),
    sa.Column("entries", sa.Integer, nullable=False),
)

files = sa.Table(
    "files",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("sha256", sa.Text, nullable=False, unique=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("sample_name", sa.Text),
    sa.Column("seen_at", Utc, nullable=False),
    sa.Column("content", sa.LargeBinary),
)

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("campaign_id", sa.ForeignKey("campaigns.id"), nullable=False, index=True),
    sa.Column("label", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("pan", sa.Integer),
    sa.Column("plan", sa.JSON),
    sa.Column("measured", sa.Boolean, nullable=False, default=False),
    sa.Column("initial_mass_mg", sa.Double),
    sa.Column("identity", sa.Text),
    sa.Column("simulated", sa.Boolean, nullable=False, default=False),
    sa.Column("started_at", Utc),
    sa.Column("ended_at", Utc),
    sa.Column("loaded", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("replaces_id", sa.Integer),
    sa.Column("file_id", sa.ForeignKey("files.id")),
    sa.Column("info", sa.JSON),
    _uid(),
)

samples = sa.Table(
    "samples",
    metadata,
    sa.Column("run_id", sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("sequence", sa.Integer, primary_key=True),
    sa.Column("time_s", sa.Double, nullable=False),
    sa.Column("temperature_c", sa.Double),
    sa.Column("mass_mg", sa.Double),
    sa.Column("furnace_c", sa.Double),
    sa.Column("setpoint_c", sa.Double),
    sa.Column("flow_ml_per_min", sa.Double),
    sa.Column("phase", sa.Text),
    sqlite_with_rowid=False,
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("uid", sa.Text, nullable=False, unique=True),
    sa.Column("at", Utc, nullable=False),
    sa.Column("instrument", sa.Text),
    sa.Column("campaign_id", sa.ForeignKey("campaigns.id"), index=True),
    sa.Column("run_id", sa.ForeignKey("runs.id")),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("data", sa.JSON(none_as_null=True)),
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("uid", sa.Text, nullable=False, unique=True),
    sa.Column("campaign_id", sa.ForeignKey("campaigns.id"), nullable=False),
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("settings", sa.JSON, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("lease_until", Utc),
    sa.Column("error", sa.Text),
    sa.Column("created_at", Utc, nullable=False),
    sa.Column("ended_at", Utc),
)

results = sa.Table(
    "results",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("job_id", sa.ForeignKey("jobs.id"), nullable=False, unique=True),
    sa.Column("campaign_id", sa.ForeignKey("campaigns.id"), nullable=False, index=True),
    sa.Column("created_at", Utc, nullable=False),
    sa.Column("version", sa.Text, nullable=False),
    sa.Column("energy_kj_per_mol", sa.Double),
    sa.Column("thermal_index_c", sa.Double),
    sa.Column("document", sa.JSON, nullable=False),
)

conversion_points = sa.Table(
    "conversion_points",
    metadata,
    sa.Column("result_id", sa.ForeignKey("results.id"), primary_key=True),
    sa.Column("run_id", sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("level_percent", sa.Double, primary_key=True),
    sa.Column("temperature_c", sa.Double, nullable=False),
    sa.Column("time_s", sa.Double),
    sa.Column("heating_rate_k_per_min", sa.Double),
)

calibrations = sa.Table(
    "calibrations",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("instrument", sa.Text, nullable=False, index=True),
    sa.Column("campaign_id", sa.ForeignKey("campaigns.id")),
    sa.Column("made_at", Utc, nullable=False),
    sa.Column("gas", sa.Text),
    sa.Column("pan", sa.Text),
    sa.Column("document", sa.JSON, nullable=False),
)

# How far each run has got in a vendor's queue. A step is written here before it is asked for.
handovers = sa.Table(
    "handovers",
    metadata,
    sa.Column("run_id", sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("stage", sa.Text, nullable=False),
    sa.Column("at", Utc, nullable=False),
)
