"""The `driver` key: it names a built-in driver, or one that another package has added."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any, get_args

from pydantic import BeforeValidator, ValidationInfo

from tgalife.config.instruments import SIMULATOR
from tgalife.config.loading import Section, suggestion

GROUP = "tgalife.drivers"


def added_driver(name: str) -> Any:
    """Only the package that the lab file names is imported."""
    entry, *others = entry_points(group=GROUP, name=name)
    if others:
        raise ValueError(f"has driver {name!r}, which several packages provide; keep one of them")
    try:
        return entry.load()
    except Exception as error:  # whatever another package does on import
        raise ValueError(
            f"has driver {name!r}, but {entry.value} cannot be loaded ({error!r}); reinstall it"
        ) from error


def by_driver(role: str, *built_in: type[Section]) -> BeforeValidator:
    """Check a table against the settings of the driver that it names."""
    models = {
        name: model
        for model in built_in
        for name in get_args(model.model_fields["driver"].annotation)
    }

    def check(table: object, info: ValidationInfo) -> object:
        if isinstance(table, Section):
            return table
        if not isinstance(table, Mapping):
            raise ValueError("should be a table, with a [heading] of its own")
        name = table.get("driver")
        if not isinstance(name, str):
            raise ValueError(f"needs a driver; choose from {', '.join(models)}")
        if name in models:
            return models[name].model_validate(table, context=info.context)
        if name not in (added := entry_points(group=GROUP).names):
            raise ValueError(f"has driver {name!r}; {suggestion(name, {*models, *added})}")
        driver = added_driver(name)
        if getattr(driver, "role", None) != role:
            raise ValueError(f"has driver {name!r}, which drives no {role}; choose another")
        if table.get("port") == SIMULATOR:
            raise ValueError(f"has driver {name!r}, which has no simulator; name a real port")
        return driver.Settings.model_validate(table, context=info.context)

    return BeforeValidator(check)
