"""Holding real values against the types that are declared for them."""

import json

from pydantic import TypeAdapter


def assert_is(declared, value):
    assert _keys(TypeAdapter(declared).validate_python(value, strict=True)) == _keys(value)


def assert_json_is(declared, text):
    assert _keys(TypeAdapter(declared).validate_json(text, strict=True)) == _keys(json.loads(text))


def _keys(value):
    """Validation drops the keys that a type lacks, at any depth."""
    if isinstance(value, dict):
        return {key: _keys(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_keys(item) for item in value]
    return None
