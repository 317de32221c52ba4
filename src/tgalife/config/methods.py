"""The [method] table of a campaign. Limits are checked key by key, so that all are reported."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from tgalife.config.instruments import Limits
from tgalife.config.loading import Celsius, Count, NotNegative, Percent, Positive, Section
from tgalife.replicates import MIN_DISTINCT_RATES, count_temperatures, group_rates

MAX_RUNS = 1000


def _limits(info: ValidationInfo) -> Limits | None:
    limits: Limits | None = (info.context or {}).get("limits")
    return limits


def _furnace_allows(temperature_c: float, info: ValidationInfo) -> float:
    if (limits := _limits(info)) and temperature_c > limits.max_temperature_c:
        raise ValueError(
            f"is {temperature_c:g} °C, above the instrument's max_temperature_c of "
            f"{limits.max_temperature_c:g}; lower it"
        )
    return temperature_c


def _rate_allowed(rate_k_per_min: float, info: ValidationInfo) -> float:
    if (limits := _limits(info)) and rate_k_per_min > limits.max_rate_k_per_min:
        raise ValueError(
            f"is {rate_k_per_min:g} K/min, above the instrument's max_rate_k_per_min of "
            f"{limits.max_rate_k_per_min:g}; lower it"
        )
    return rate_k_per_min


def _gas_connected(gas: str, info: ValidationInfo) -> str:
    if (limits := _limits(info)) and not limits.supplies(gas):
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

    minimum_runs: ClassVar[int] = 1  # with fewer measured, there is nothing to analyse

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


class Range(Preparation):
    from_c: FurnaceCelsius
    to_c: FurnaceCelsius

    @field_validator("to_c")
    @classmethod
    def _above_start(cls, to_c: float, info: ValidationInfo) -> float:
        if to_c <= info.data.get("from_c", -300):
            raise ValueError(f"is {to_c:g}, not above from_c; raise it")
        return to_c


def _check_pans(runs: int, spares: int, first_pan: int | None, limits: Limits | None) -> None:
    if runs > MAX_RUNS:
        raise ValueError(f"makes {runs} runs; a campaign holds at most {MAX_RUNS}")
    first = first_pan or 1
    if limits and limits.pans and first - 1 + runs + spares > limits.pans:
        wanted = f"{runs} runs" + (f" and {spares} spare pans" if spares else "")
        raise ValueError(
            f"makes {wanted} from pan {first}, but the instrument has {limits.pans} pans; "
            "plan fewer runs or split the campaign"
        )


class Series(Preparation):
    """A sample for each of several rates or temperatures."""

    minimum_runs: ClassVar[int] = MIN_DISTINCT_RATES

    replicates: Annotated[Count, Field(ge=1)] = 1
    blanks: bool = False


def _check_series(
    values: tuple[float, ...], distinct: int, what: str, info: ValidationInfo
) -> None:
    problems = []
    if distinct < MIN_DISTINCT_RATES:
        problems.append(
            f"has {distinct} distinct {what}, and an activation energy needs at least three; add more"
        )
    try:
        blanks = len(set(values)) * info.data.get("blanks", False)
        runs = len(values) * info.data.get("replicates", 1) + blanks
        runs += bool(info.data.get("closing_hold_h"))
        _check_pans(runs, info.data.get("spare_pans", 0), info.data.get("first_pan"), _limits(info))
    except ValueError as error:
        problems.append(f"with its replicates {error}")
    if problems:
        raise ValueError("; it also, ".join(problems))


class MultiRate(Range, Series):
    kind: Literal["multi-rate"]
    closing_hold_h: NotNegative = 0
    rates_k_per_min: tuple[Rate, ...]

    @property
    def hold_s(self) -> float:
        return 3600 * self.closing_hold_h

    @field_validator("rates_k_per_min")
    @classmethod
    def _enough_rates(cls, rates: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        _check_series(rates, len(group_rates(rates)), "rates (over 10 % apart)", info)
        return rates


class Isothermal(Series):
    kind: Literal["isothermal"]
    temperatures_c: tuple[FurnaceCelsius, ...]
    max_hours: Positive  # for each sample

    @field_validator("temperatures_c")
    @classmethod
    def _enough_temperatures(
        cls, values: tuple[float, ...], info: ValidationInfo
    ) -> tuple[float, ...]:
        _check_series(values, count_temperatures(values), "temperatures (over 2 K apart)", info)
        return values


class OneSample(Range):
    @model_validator(mode="after")
    def _pan_exists(self, info: ValidationInfo) -> Self:
        _check_pans(1, self.spare_pans, self.first_pan, _limits(info))
        return self


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("should give the lower number first")
    return pair


Between = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]


class Steering(Section):
    """How factor jump follows the sample."""

    search_rate_k_per_min: Rate = 5
    band_percent_per_min: Between = (0.08, 0.5)
    jump_range_k: Between = (6, 10)
    plateau_range_min: Between = (5, 20)
    rate_precision_percent: Positive = 0.015
    stop_at_precision_percent: Positive | None = None

    @field_validator("jump_range_k", "plateau_range_min")
    @classmethod
    def _analysable(cls, pair: tuple[float, float], info: ValidationInfo) -> tuple[float, float]:
        if info.field_name == "jump_range_k" and not 3 <= pair[0] <= pair[1] <= 30:
            raise ValueError("should lie within 3 to 30 K")
        if pair[0] < 2:
            raise ValueError("should start at 2 min or more")
        return pair


class FactorJump(OneSample, Steering):
    kind: Literal["factor-jump"]
    stop_at_loss_percent: Percent | None = 80
    max_hours: Positive = 8
    plateaus_c: (
        Annotated[tuple[FurnaceCelsius, ...], Field(min_length=3, max_length=500)] | None
    ) = None
    plateau_min: Annotated[Positive, Field(ge=2)] = 10

    @model_validator(mode="after")
    def _room_to_jump(self) -> Self:
        if self.to_c - self.from_c < self.jump_range_k[0]:
            raise ValueError("leaves no room for a jump between from_c and to_c; widen the range")
        if not all(self.from_c <= at_c <= self.to_c for at_c in self.plateaus_c or ()):
            raise ValueError("has plateaus_c outside from_c to to_c; widen the range")
        return self


class Modulated(OneSample):
    kind: Literal["modulated"]
    rate_k_per_min: Rate
    amplitude_k: Annotated[Positive, Field(ge=1, le=15)] = 5
    period_s: Annotated[Positive, Field(ge=40, le=1000)] = 200

    @model_validator(mode="after")
    def _possible(self, info: ValidationInfo) -> Self:
        if (limits := _limits(info)) and not limits.can_modulate():
            raise ValueError("is modulated, which this instrument cannot do; use factor-jump")
        if limits and self.to_c + self.amplitude_k > limits.max_temperature_c:
            raise ValueError("swings above max_temperature_c at its end; lower to_c by amplitude_k")
        if self.period_s < 16 * self.sample_interval_s:
            raise ValueError("needs 16 readings a period; shorten sample_interval_s")
        return self


class Adaptive(Range):
    minimum_runs: ClassVar[int] = MIN_DISTINCT_RATES

    kind: Literal["adaptive"]
    budget_h: Annotated[Positive, Field(le=10_000)]
    pans: Annotated[Count, Field(ge=4)] | None = None
    closing_hold_h: NotNegative | None = None
    max_rate_k_per_min: Rate | None = None
    stop_at_precision_percent: Positive | None = None

    @model_validator(mode="after")
    def _possible(self, info: ValidationInfo) -> Self:
        if self.spare_pans:
            raise ValueError(
                "needs no spare_pans, as it plans around a spoiled run; count them in pans"
            )
        if self.hold_s > 1800 * self.budget_h:
            raise ValueError("gives the closing hold over half of budget_h; shorten it")
        _check_pans(self.pans or 4, 0, self.first_pan, _limits(info))
        return self

    @property
    def hold_s(self) -> float:
        return 3600 * (self.budget_h / 4 if self.closing_hold_h is None else self.closing_hold_h)

    def pans_loaded(self, limits: Limits) -> int:
        return self.pans or (limits.pans + 1 - (self.first_pan or 1) if limits.pans else 25)

    def fastest(self, limits: Limits) -> float:
        return self.max_rate_k_per_min or min(20, limits.max_rate_k_per_min)


Method = Annotated[
    MultiRate | Isothermal | FactorJump | Modulated | Adaptive, Field(discriminator="kind")
]
