"""From a column that may be a loss, a change or a conversion to the mass that is left."""

from dataclasses import dataclass, field

import numpy as np

from tgalife.curve import Floats
from tgalife.errors import InputError, NeedsOptions
from tgalife.findings import Finding
from tgalife.formats.columns import Column, is_called_change, is_called_loss
from tgalife.formats.guesses import SAMPLE_MASS
from tgalife.formats.plausibility import BELOW_ZERO_SHARE
from tgalife.formats.units import CONVERSION, CONVERSION_PERCENT

_COLUMNS_APART = 0.02  # of the first mass
_HEADER_APART = 1.25  # a wet sample may lose a tenth before the first reading
_MOST_FRACTION = 5.0


@dataclass
class Masses:
    """Settles `values` step by step, and keeps an account of it."""

    source: str
    column: Column
    values: Floats  # in mg, or in % if the column's unit is relative
    sample_mg: float | None
    assumptions: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def is_relative(self) -> bool:
        return self.column.unit.relative and not self.sample_mg

    def of_blank(self) -> Floats:
        self.values = -self.values if is_called_loss(self.column.heading) else self.values
        return self._in_mg()

    def of_sample(self, second: tuple[Column, Floats] | None, is_told: bool) -> Floats:
        """`second` is the same mass in %. `is_told` says that the user gave the sample's mass."""
        if second:
            self._choose_between(*second)
        if not self._undo_counting_from_zero() and not self.column.unit.relative:
            self._compare_with_sample(is_told)
        return self._in_mg()

    def _in_mg(self) -> Floats:
        if not (self.column.unit.relative and self.sample_mg):
            return self.values
        self.assumptions.append(f"100 % is {self.sample_mg:g} mg.")
        return self.values * self.sample_mg / 100

    def _choose_between(self, other: Column, percent: Floats) -> None:
        some = np.linspace(0, percent.size - 1, min(percent.size, 500)).astype(int)
        some = some[np.abs(percent[some]) < 1e6]
        if some.size < 5 or not min(self.values[some[0]], percent[some[0]]) > 0:
            return
        shares = [values[some] / values[some[0]] for values in (self.values, percent)]
        apart = float(np.quantile(np.abs(shares[0] - shares[1]), 0.95))
        if apart < _COLUMNS_APART:
            return
        seen = f"The masses in {self.column} and {other} differ by {100 * apart:.0f} % of the first mass."
        mg_is_sound, percent_is_sound = (share.min() > -BELOW_ZERO_SHARE for share in shares)
        mg_is_sound &= not self._contradicts_sample()
        if percent_is_sound and not mg_is_sound and (np.abs(percent) < 1e6).all():
            self.sample_mg = self.sample_mg or float(100 * self.values[0] / percent[0])
            self.column, self.values = other, percent
            taken = "The second was read, since the first cannot be true"
        else:
            taken = "The first was read"
        message = f"{seen} {taken}. Check the export, or choose with --mass-column."
        self.findings.append(Finding("mass-columns-disagree", message))

    def _undo_counting_from_zero(self) -> bool:
        """False if the column is the mass itself."""
        column, mass = self.column, self.values
        first, largest = float(mass[0]), float(max(mass.max(), -mass.min()))
        if not largest:
            raise InputError(
                f"{self.source}: {column} is all zero; choose another with --mass-column."
            )
        middle = float(mass.mean())
        called_change = is_called_change(column.heading)
        if column.unit.scale == 100 and np.quantile(mass, 0.9) > 100 * _MOST_FRACTION:
            self.assumptions.append(f"{column} goes far above 1, so it was read in %.")
            mass = self.values = mass / 100
            first, largest, middle = first / 100, largest / 100, middle / 100
        if column.unit in (CONVERSION, CONVERSION_PERCENT):
            change, meaning = -mass, "a loss"
            message = (
                "The file gives conversion, and not the residue, so a level is a share of the "
                "step on either basis. For a share of the mass, export the mass."
            )
            self.findings.append(Finding("conversion-only", message, "note"))
        elif column.heading.signed_change:
            change, meaning = mass, "a signed change"
        elif (
            is_called_loss(column.heading)
            and middle > max(first, 0)
            and (first < 50 or not column.unit.relative)
        ):
            change, meaning = -mass, "a loss"
        elif first < 0.1 * largest and (middle < 0 or called_change) and not self._is_sample(first):
            change, meaning = mass, "a signed change"
        elif first < 0.02 * largest and mass[-1] > 0.9 * largest:
            raise InputError(
                f"{self.source}: {column} rises from zero, so it is not the sample's mass; "
                'if it is the loss, put "loss" in its heading; if it is the conversion, give '
                "--mass-unit conversion; if the pan was empty, give it as a blank (--blank, or "
                "blank=True)."
            )
        else:
            return False
        whole = 100 if column.unit.relative else self.sample_mg
        if whole is None:
            raise NeedsOptions(
                f"{self.source}: {column} is {meaning} from zero; give the mass of the sample in "
                "mg with --sample-mass.",
                [SAMPLE_MASS],
            )
        unit = "%" if column.unit.relative else "mg"
        self.assumptions.append(f"Read {column} as {meaning} from {whole:g} {unit}.")
        self.values = whole + change
        return True

    def _is_sample(self, first: float) -> bool:
        whole = 100 if self.column.unit.relative else self.sample_mg
        return whole is not None and 1 / _HEADER_APART < first / whole < _HEADER_APART

    def _contradicts_sample(self) -> bool:
        return bool(self.sample_mg) and not self._is_sample(float(np.median(self.values[:3])))

    def _compare_with_sample(self, is_told: bool) -> None:
        if not (self.sample_mg and self._contradicts_sample()):
            return
        first_mg = float(np.median(self.values[:3]))
        lowest_mg = float(np.quantile(self.values, 0.01))
        who = "--sample-mass" if is_told else "the header"
        seen = f"The mass starts at {first_mg:.5g} mg, but {who} says {self.sample_mg:.5g} mg."
        could_be_offset = first_mg - lowest_mg < (1 + BELOW_ZERO_SHARE) * self.sample_mg
        # Less than stated may also be an export that starts late, or a wrong unit.
        is_offset = lowest_mg < -BELOW_ZERO_SHARE * first_mg or (
            is_told and first_mg > self.sample_mg
        )
        if could_be_offset and is_offset:
            self.values = self.values - first_mg + self.sample_mg
            done = "The difference was taken for the balance's zero, and removed. Check the mass."
        elif could_be_offset and first_mg > self.sample_mg:
            done = (
                "The readings were kept. If they include the pan, give --sample-mass "
                f"{self.sample_mg:.5g}."
            )
        else:
            done = (
                "The readings were kept. Check their unit, and that the export starts with the run."
            )
        self.findings.append(Finding("mass-contradicted", f"{seen} {done}"))
