"""The [method] keys that every kind has. Limits are checked key by key, so that all are reported."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo

from tgalife.config.instruments import Limits
from tgalife.config.loading import Celsius, Count, NotNegative, Percent, Positive, Section

MAX_RUNS = 1000


def limits_in(info: ValidationInfo) -> Limits | None:
    limits: Limits | None = (info.context or {}).get("limits")
    return limits


def _furnace_allows(temperature_c: float, info: ValidationInfo) -> float:
    if (limits := limits_in(info)) and temperature_c > limits.max_temperature_c:
        raise ValueError(
            f"is {temperature_c:g} °C, above the instrument's max_temperature_c of "
            f"{limits.max_temperature_c:g}; lower it"
        )
    return temperature_c


def _rate_allowed(rate_k_per_min: float, info: ValidationInfo) -> float:
    if (limits := limits_in(info)) and rate_k_per_min > limits.max_rate_k_per_min:
        raise ValueError(
            f"is {rate_k_per_min:g} K/min, above the instrument's max_rate_k_per_min of "
            f"{limits.max_rate_k_per_min:g}; lower it"
        )
    return rate_k_per_min


def _gas_connected(gas: str, info: ValidationInfo) -> str:
    if (limits := limits_in(info)) and not limits.supplies(gas):
        raise ValueError(f"is {gas}, which the instrument is not supplied with; see its `supply`")
    return gas


Gas = Literal["nitrogen", "argon", "helium", "air", "oxygen"]
FurnaceCelsius = Annotated[Celsius, AfterValidator(_furnace_allows)]
Rate = Annotated[Positive, AfterValidator(_rate_allowed)]


class Drying(Section):
    temperature_c: FurnaceCelsius
    duration_min: Positive


class Preparation(Section):
    """What every method does to a sample before it measures."""

    gas: Annotated[Gas, AfterValidator(_gas_connected), Field(validate_default=True)] = "nitrogen"
    flow_ml_per_min: Annotated[Positive, Field(le=10_000)] = 50
    purge_min: NotNegative = 10
    drying: Drying | None = None
    approach_rate_k_per_min: Rate | None = None
    equilibrate_min: NotNegative = 5
    sample_interval_s: Annotated[Positive, Field(ge=0.1, le=60)] = 1
    first_pan: Annotated[Count, Field(ge=1)] | None = None
    spare_pans: Annotated[Count, Field(le=MAX_RUNS)] = 0
    stop_at_loss_percent: Percent | None = None


def check_pans(runs: int, spares: int, first_pan: int | None, limits: Limits | None) -> None:
    if runs > MAX_RUNS:
        raise ValueError(f"makes {runs} runs; a campaign holds at most {MAX_RUNS}")
    first = first_pan or 1
    if limits and limits.pans and first - 1 + runs + spares > limits.pans:
        wanted = f"{runs} runs" + (f" and {spares} spare pans" if spares else "")
        raise ValueError(
            f"makes {wanted} from pan {first}, but the instrument has {limits.pans} pans; "
            "plan fewer runs or split the campaign"
        )
