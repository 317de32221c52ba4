"""Bringing a store to today's format: never a newer one, and never without a copy."""

import logging
from pathlib import Path

import sqlalchemy as sa

from tgalife.clock import utc_now
from tgalife.errors import InputError
from tgalife.storage.backup import back_up
from tgalife.storage.tables import store_info

log = logging.getLogger(__name__)

REVISION = "0006"


def revision_of(connection: sa.Connection, name: str) -> str | None:
    """None for an empty database."""
    if not (tables := sa.inspect(connection).get_table_names()):
        return None
    if store_info.name not in tables:
        raise InputError(
            f"{name} holds another program's tables. Name an empty database as `store`."
        )
    found = str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")))
    if found > REVISION:
        raise InputError(
            f"{name} was written by a newer tgalife (format {found}; this one reads up to "
            f"{REVISION}). It was left untouched; upgrade tgalife."
        )
    return found


def upgrade(connection: sa.Connection, name: str, path: Path | None, to: str = REVISION) -> None:
    """In the caller's transaction, which must keep other upgrades out."""
    from alembic import command
    from alembic.config import Config

    if (found := revision_of(connection, name)) == to:  # another process was quicker
        return
    if found:
        label = f"format_{found}_{utc_now():%Y%m%d_%H%M%S}"
        if path:
            back_up(path, path.with_name(f"{path.stem}-{label}.db"))
        else:
            _copy_to_schema(connection, label)
        log.warning("upgrading %s; its old format is kept as %s", name, label)
    config = Config()
    config.set_main_option(
        "script_location", str(Path(__file__).parent / "migrations").replace("%", "%%")
    )
    config.attributes["connection"] = connection
    command.upgrade(config, to)
    if found is None and to == REVISION:
        connection.execute(sa.update(store_info).values(created_at=utc_now()))


def _copy_to_schema(connection: sa.Connection, schema: str) -> None:
    """An instrument's computer need not have pg_dump."""
    connection.execute(sa.schema.CreateSchema(schema))
    for table in sa.inspect(connection).get_table_names():
        quoted = connection.dialect.identifier_preparer.quote(table)
        connection.execute(sa.text(f"CREATE TABLE {schema}.{quoted} AS TABLE {quoted}"))
