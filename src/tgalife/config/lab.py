"""The lab file: the store and the instruments."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from tgalife.config.loading import FilePath, Section, Text, parse_toml, read_text, validate
from tgalife.config.rig import InstrumentConfig

_SQLITE = "sqlite:///"


class Lab(Section):
    store: Annotated[Text, Field(validate_default=True)] = f"{_SQLITE}lab.db"
    results_log: Annotated[FilePath, Field(validate_default=True)] = Path("results.log")
    state_folder: Annotated[FilePath, Field(validate_default=True)] = Path("tgalife-state")
    alerts: tuple[Text, ...] = ()
    instruments: dict[Text, InstrumentConfig] = {}  # noqa: RUF012 - pydantic copies defaults

    @field_validator("store")
    @classmethod
    def _absolute(cls, url: str, info: ValidationInfo) -> str:
        if url.startswith("postgresql"):
            return url
        name = url.removeprefix(_SQLITE)
        if name in (url, "", ":memory:"):
            raise ValueError(f'should be a URL that names a file, such as "{_SQLITE}lab.db"')
        folder: Path = (info.context or {}).get("folder", Path())
        return f"{_SQLITE}{folder / Path(name).expanduser()}"


def load_lab(path: Path) -> Lab:
    return validate(Lab, parse_toml(read_text(path), path), path, folder=path.resolve().parent)
