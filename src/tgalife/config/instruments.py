"""The instruments of a lab file: how each is reached, and its limits."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tgalife.config.loading import Celsius, Count, FilePath, NotNegative, Positive, Section, Text
from tgalife.config.profile import load_profile
from tgalife.config.simulator import Simulator

SIMULATOR = "simulator"
_CERTIFIED_LAG_S = 1.0


class Connection(Section):
    """A port or a VISA resource. Unset serial settings take the driver's defaults."""

    port: Text | None = None
    visa: Text | None = None
    visa_library: Text = "@py"
    baud_rate: Annotated[int, Field(gt=0)] | None = None
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    flow_control: Literal["none", "xonxoff", "rtscts"] | None = None
    timeout_s: Annotated[Positive, Field(le=60)] = 2.0

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.port is None) == (self.visa is None):
            raise ValueError('needs either port (such as "COM3" or "simulator") or visa, not both')
        return self

    @property
    def address(self) -> str:
        return self.port or self.visa or ""


class StatedErrors(Section):
    """Standard deviations, for whatever no calibration, blank or run has measured."""

    offset_sd_k: Annotated[NotNegative, Field(le=100)] = 2.5
    lag_sd_s: Annotated[NotNegative, Field(le=600)] = 10.0
    mass_effect_sd_k_per_mg: Annotated[NotNegative, Field(le=10)] = 0.15
    buoyancy_sd_ug: Annotated[NotNegative, Field(le=100_000)] = 100.0
    drift_ug_per_h: NotNegative = 2.0


class Limits(StatedErrors):
    pan_type: Text | None = None
    max_temperature_c: Celsius
    max_rate_k_per_min: Positive = 100
    pans: Annotated[Count, Field(le=1000)] = 25  # 0: no autosampler
    load_temperature_c: Celsius = 50

    def connections(self) -> dict[str, Connection]:
        """Each link, by the name of the part that it leads to."""
        return {}

    def stated_errors(self) -> StatedErrors:
        """Only those that the lab file states count as set."""
        stated = self.model_fields_set & set(StatedErrors.model_fields)
        return StatedErrors(**{key: getattr(self, key) for key in stated})

    def can_modulate(self) -> bool:
        return False

    def supplies(self, gas: str) -> bool:
        """False only for a gas that is known not to be connected."""
        return True


class VendorRun(Limits):
    """An instrument that its vendor's software runs. Its readings come as files."""

    folder: FilePath
    pattern: Text = "*"
    settle_s: Annotated[Positive, Field(ge=0.1)] = 10
    overdue_min: NotNegative = 60
    max_temperature_c: Celsius = 1200
    max_rate_k_per_min: Positive = 500

    def needs_operator(self) -> bool:
        """To enter or start its runs. They are then planned in batches."""
        return True


class ExportFolder(VendorRun):
    driver: Literal["export-folder"]

    def can_modulate(self) -> bool:
        return True


class Safety(Section):
    max_deviation_k: Positive = 40
    max_link_down_s: Positive = 120
    max_cooling_h: Positive = 6
    min_free_disk_mb: Positive = 200


class Driven(Limits):
    """An instrument whose furnace we control."""

    temperature_uncertainty_k: NotNegative = 0.5
    safety: Safety = Safety()
    simulator: Simulator = Simulator()

    def rerouted(self, addresses: Mapping[str, Mapping[str, object]]) -> Self:
        """A copy with other link settings for each part."""
        raise NotImplementedError


class InstrumentSettings(Driven, Connection):
    """A whole instrument at the end of one link."""

    driver: Text

    def stated_errors(self) -> StatedErrors:
        """A simulated instrument that has no lag says so, as a real one's certificate would."""
        stated = super().stated_errors()
        is_certified = self.port == SIMULATOR and self.simulator.has_no_lag
        if is_certified and "lag_sd_s" not in self.model_fields_set:
            return stated.model_copy(update={"lag_sd_s": _CERTIFIED_LAG_S})
        return stated

    def connections(self) -> dict[str, Connection]:
        return {"tga": self}

    def rerouted(self, addresses: Mapping[str, Mapping[str, object]]) -> Self:
        stated = self.stated_errors().model_dump(exclude_unset=True)
        return self.model_copy(update={**stated, **addresses["tga"]})


class LineTga(InstrumentSettings):
    driver: Literal["line-tga"]
    profile: FilePath | None = None

    def can_modulate(self) -> bool:
        return load_profile(self.profile).modulate is not None
