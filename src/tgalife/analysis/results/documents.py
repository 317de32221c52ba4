"""The JSON form of results."""

from dataclasses import is_dataclass
from datetime import datetime
from typing import Any

from pydantic import BaseModel

SCHEMA = 1


def to_document(value: Any) -> Any:
    """Dicts and lists only, so that it equals itself after a trip through JSON."""
    if value is None or isinstance(value, float | str | int):
        return value
    if isinstance(value, tuple | list):
        return [to_document(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    fields = vars(value) if is_dataclass(value) else value
    return {key: to_document(item) for key, item in fields.items()}
