"""The options that say what is known of the instrument, for every command that takes files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tgalife.cli.read_options import ReadFlags

if TYPE_CHECKING:
    from tgalife.analysis.instrument import InstrumentKeywords
    from tgalife.curve import Curve


def _deviation(flag: str, unit: str, what: str) -> Any:
    return typer.Option(flag, metavar=unit, help=f"Standard deviation of {what}.")


@dataclass(frozen=True)
class InstrumentOptions:
    blank: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A run with an empty pan, to subtract. Repeatable."),
    ] = None
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What `calibrate --save` wrote.")
    ] = None
    offset_sd_k: Annotated[float | None, _deviation("--offset-sd", "K", "the offset; 2.5")] = None
    lag_sd_s: Annotated[float | None, _deviation("--lag-sd", "S", "the lag; 10")] = None
    mass_effect_sd_k_per_mg: Annotated[
        float | None, _deviation("--mass-effect-sd", "K/MG", "the mass's effect; 0.15")
    ] = None
    buoyancy_sd_ug: Annotated[float | None, _deviation("--buoyancy-sd", "UG", "buoyancy; 100")] = (
        None
    )
    drift_ug_per_h: Annotated[float | None, _deviation("--drift", "UG/H", "the drift; 2")] = None

    def over(
        self, stored: "InstrumentKeywords | None", reading: ReadFlags, blanks: Sequence["Curve"]
    ) -> "InstrumentKeywords":
        """What is not given is as the store and the lab file have it. `blanks` lay among the runs."""
        stored = stored or {"blanks": [], "calibration": None, "instrument_errors": {}}
        stated = {
            key: value
            for key, value in vars(self).items()
            if value is not None and key not in ("blank", "calibration")
        }
        given = [*blanks, *reading.shared().read(self.blank or [], blank=True)]
        return {
            "blanks": given or stored["blanks"],
            "calibration": self.calibration or stored["calibration"],
            "instrument_errors": {**stored["instrument_errors"], **stated},
        }
