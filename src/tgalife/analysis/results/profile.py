"""The result of `isoconversional`."""

from collections.abc import Callable, Iterable
from dataclasses import InitVar, dataclass
from functools import cached_property

from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.energy.isoconversional import Profile
from tgalife.kinetics.estimates import Estimate

_Check = Callable[[], Iterable[Finding]]
_Widen = Callable[[], list[Estimate | None]]


@dataclass(frozen=True)
class CheckedProfile(Profile):
    """The checks take longer than the energies, and so are made when first asked for."""

    check: InitVar[_Check] = tuple  # no field, so that the fields stay the columns of a table
    widen: InitVar[_Widen | None] = None

    def __post_init__(self, check: _Check, widen: _Widen | None) -> None:
        object.__setattr__(self, "check", check)
        object.__setattr__(self, "widen", widen)

    def estimates(self) -> list[Estimate | None]:
        widen: _Widen | None = vars(self)["widen"]
        return widen() if widen else super().estimates()

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(vars(self)["check"]())

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)
