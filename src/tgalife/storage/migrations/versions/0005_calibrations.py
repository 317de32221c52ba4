"""Temperature calibrations."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "calibrations",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("instrument", sa.Text, nullable=False, index=True),
        sa.Column("campaign_id", sa.Integer, sa.ForeignKey("campaigns.id")),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("gas", sa.Text),
        sa.Column("pan", sa.Text),
        sa.Column("document", sa.JSON, nullable=False),
    )
