"""The result of `isoconversional`."""

from collections.abc import Callable, Iterable
from dataclasses import InitVar, dataclass
from functools import cached_property

from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.energy.isoconversional import Profile

_Check = Callable[[], Iterable[Finding]]


@dataclass(frozen=True)
class CheckedProfile(Profile):
    """The checks take longer than the energies, and so are made when first asked for."""

    check: InitVar[_Check] = tuple  # no field, so that the fields stay the columns of a table

    def __post_init__(self, check: _Check) -> None:
        object.__setattr__(self, "check", check)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(vars(self)["check"]())

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)
