"""The queue: start times, pans, confirmations, and instruments with their owners."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("campaigns", sa.Column("start_at", sa.DateTime(timezone=True)))
    op.add_column("campaigns", sa.Column("first_pan", sa.Integer))
    op.add_column("campaigns", sa.Column("last_pan", sa.Integer))
    op.add_column("campaigns", sa.Column("abort_reason", sa.Text))
    op.create_index("ix_campaigns_state", "campaigns", ["state"])
    op.add_column(
        "runs", sa.Column("loaded", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("runs", sa.Column("replaces_id", sa.Integer))
    op.create_table(
        "instruments",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("host", sa.Text),
        sa.Column("heartbeat_at", sa.DateTime(timezone=True)),
        sa.Column("live", sa.JSON),
        sa.Column("alarm", sa.Text),
        sa.Column("tare_asked", sa.Boolean, nullable=False),
    )
