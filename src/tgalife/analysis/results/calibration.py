"""A temperature calibration, and its JSON form."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from tgalife.analysis.results.documents import SCHEMA, to_document
from tgalife.config.loading import read_text
from tgalife.errors import InputError
from tgalife.findings import Finding, verdict_of
from tgalife.version import VERSION


@dataclass(frozen=True)
class CuriePoint:
    source: str
    standard: str
    certified_c: float
    measured_c: float
    rate_k_per_min: float


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True, kw_only=True)
class Calibration:
    """reading − truth = offset + tilt·(T − centre) + lag·rate. A positive lag: the sample trails."""

    kind: Literal["calibration"] = "calibration"
    id: int | None = None  # in a store
    made_at: datetime
    instrument: str | None = None
    gas: str | None = None
    pan: str | None = None
    centre_c: float
    offset_k: float
    tilt_k_per_k: float
    lag_s: float
    # The offset is known best at the runs' mean rate, where its error and the lag's are independent.
    mean_rate_k_per_min: float
    offset_sd_k: float  # at that rate and at the centre
    tilt_sd_k_per_k: float
    lag_sd_s: float
    points: tuple[CuriePoint, ...]
    findings: tuple[Finding, ...] = ()
    simulated: bool = False

    @property
    def name(self) -> str:
        number = "" if self.id is None else f" {self.id}"
        return f"calibration{number} of {self.made_at:%Y-%m-%d}"

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)

    def offset_at(self, temperature_c: float) -> float:
        return self.offset_k + self.tilt_k_per_k * (temperature_c - self.centre_c)

    def offset_sd_at(self, temperature_c: float) -> float:
        return math.hypot(self.offset_sd_k, self.tilt_sd_k_per_k * (temperature_c - self.centre_c))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints, and `--save` writes."""
        return {"schema": SCHEMA, "version": VERSION, "verdict": self.verdict, **to_document(self)}


def calibration_from(document: object) -> Calibration:
    return TypeAdapter(Calibration).validate_python(document)


def load_calibration(path: Path) -> Calibration:
    try:
        return TypeAdapter(Calibration).validate_json(read_text(path))
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "its text"
        raise InputError(
            f"{path} is no calibration ({where}: {fault['msg'].lower()}). "
            "Make one with `tgalife calibrate --save`."
        ) from None
