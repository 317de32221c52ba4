"""Original files, and the runs that came from them."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "files",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("sha256", sa.Text, nullable=False, unique=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("sample_name", sa.Text),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("content", sa.LargeBinary),
    )
    # Alembic would rebuild SQLite's table for the reference, which the samples forbid.
    op.execute("ALTER TABLE runs ADD COLUMN file_id INTEGER REFERENCES files (id)")
    op.add_column("runs", sa.Column("info", sa.JSON))
