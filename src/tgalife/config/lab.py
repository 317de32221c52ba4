"""The lab file: the store and the instruments."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from tgalife.config.drivers import by_driver
from tgalife.config.instruments import ExportFolder, LineTga, VendorRun
from tgalife.config.loading import (
    FilePath,
    Section,
    Text,
    parse_toml,
    read_text,
    suggestion,
    validate,
)
from tgalife.config.rig import InstrumentConfig, Rig
from tgalife.config.trios import Trios
from tgalife.config.web import Web
from tgalife.errors import InputError

_SQLITE = "sqlite:///"
Watched = ExportFolder | Trios
_Instrument = Annotated[
    InstrumentConfig | Watched, by_driver("instrument", LineTga, Rig, ExportFolder, Trios)
]


class Lab(Section):
    store: Annotated[Text, Field(validate_default=True)] = f"{_SQLITE}lab.db"
    results_log: Annotated[FilePath, Field(validate_default=True)] = Path("results.log")
    reports_folder: Annotated[FilePath, Field(validate_default=True)] = Path("reports")
    state_folder: Annotated[FilePath, Field(validate_default=True)] = Path("tgalife-state")
    alerts: tuple[Text, ...] = ()
    web: Web = Web()
    instruments: dict[Text, _Instrument] = {}  # noqa: RUF012 - pydantic copies defaults

    @field_validator("store")
    @classmethod
    def _absolute(cls, url: str, info: ValidationInfo) -> str:
        if url.startswith(("postgresql", "postgres://")):
            return url
        name = url.removeprefix(_SQLITE)
        if name in (url, "", ":memory:"):
            raise ValueError(f'should be a URL that names a file, such as "{_SQLITE}lab.db"')
        folder: Path = (info.context or {}).get("folder", Path())
        return f"{_SQLITE}{folder / Path(name).expanduser()}"

    def folders(self) -> dict[str, Watched]:
        return {name: c for name, c in self.instruments.items() if isinstance(c, VendorRun)}

    def driven_names(self) -> list[str]:
        return [name for name in self.instruments if name not in self.folders()]

    def named(self, name: str) -> InstrumentConfig | Watched:
        if name not in self.instruments:
            remedy = suggestion(name, self.instruments) if self.instruments else "add it there"
            raise InputError(f"the lab file has no instrument {name!r}; {remedy}")
        return self.instruments[name]

    def driven(self, name: str) -> InstrumentConfig:
        if isinstance(config := self.instruments[name], VendorRun):
            raise InputError(
                f"{name} is run by its vendor's software. Use `tgalife submit` and `tgalife serve`."
            )
        return config


def load_lab(path: Path) -> Lab:
    return parse_lab(read_text(path), path)


def parse_lab(text: str, path: Path) -> Lab:
    return validate(Lab, parse_toml(text, path), path, folder=path.resolve().parent)
