"""An instrument that TRIOS runs, and whose queue we fill through TRIOS's REST API."""

from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, ValidationInfo, field_validator, model_validator

from tgalife.config.instruments import SIMULATOR, VendorRun
from tgalife.config.loading import Count, FilePath, Positive, Text
from tgalife.config.shipped import example
from tgalife.config.simulator import Simulator
from tgalife.config.trios_template import Template, load_template

TOKEN_VARIABLE = "TGALIFE_TRIOS_TOKEN"
SHIPPED_TEMPLATE = "sdt650"


class TriosSimulator(Simulator):
    """What is not known of the real listing can be tried either way."""

    lists_finished: bool = False
    lists_running: bool = True


class Trios(VendorRun):
    driver: Literal["trios"]
    url: Text
    instrument_id: Text
    request: Text
    start: Annotated[bool, Field(strict=True)] = False
    token_file: FilePath | None = None
    timeout_s: Annotated[Positive, Field(le=60)] = 15
    pans: Annotated[Count, Field(ge=1, le=1000)] = 25
    simulator: TriosSimulator = TriosSimulator()

    @model_validator(mode="before")
    @classmethod
    def _no_token(cls, table: object) -> object:
        if isinstance(table, dict) and "token" in table:
            raise ValueError(f"may not hold a token; use token_file, or set {TOKEN_VARIABLE}")
        return table

    @field_validator("url")
    @classmethod
    def _only_an_address(cls, url: str) -> str:
        if url == SIMULATOR:
            return url
        try:
            parts = urlsplit(url)
            is_whole = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_whole = False
        if not is_whole or " " in url:
            raise ValueError('should be like "http://127.0.0.1:8080", or "simulator"')
        if parts.username or parts.query or parts.fragment:
            raise ValueError("should end after the port; a token goes in token_file")
        return url.rstrip("/").removesuffix("/api")

    @field_validator("instrument_id", mode="before")
    @classmethod
    def _number_as_text(cls, given: object) -> object:
        return str(given) if type(given) is int else given

    @field_validator("request")
    @classmethod
    def _shipped_or_beside(cls, name: str, info: ValidationInfo) -> str:
        if name == SHIPPED_TEMPLATE:
            return name
        if not name.lower().endswith(".toml"):
            raise ValueError(
                f'is {name!r}, but only "{SHIPPED_TEMPLATE}" ships; name that, or a .toml file of '
                "your own"
            )
        folder: Path = (info.context or {}).get("folder", Path())
        return str(folder / Path(name).expanduser())

    def template(self) -> Template:
        """Read at each use, so that a correction needs no restart."""
        is_shipped = self.request == SHIPPED_TEMPLATE
        return load_template(
            example(f"{SHIPPED_TEMPLATE}-request.toml") if is_shipped else Path(self.request)
        )

    def can_modulate(self) -> bool:
        return bool(self.template().segments.modulate)

    def needs_operator(self) -> bool:
        return not self.start
