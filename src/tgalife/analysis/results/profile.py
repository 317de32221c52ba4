"""The result of `isoconversional`."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import cached_property

from tgalife.findings import Finding, verdict_of
from tgalife.kinetics.energy.isoconversional import Profile


class CheckedProfile(Profile):
    """The checks take longer than the energies, and so are made when first asked for."""

    def __init__(self, profile: Profile, check: Callable[[], Iterable[Finding]]) -> None:
        super().__init__(*(getattr(profile, field.name) for field in fields(profile)))
        self._check = check

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(self._check())

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)
