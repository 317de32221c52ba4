"""The kinds of campaign. Nothing else names one: it asks the campaign's `method` instead."""

from typing import get_args

from tgalife.acquisition.programmes.adaptive import Adaptive
from tgalife.acquisition.programmes.calibration import CALIBRATION, Calibrating
from tgalife.acquisition.programmes.factor_jump import FactorJump
from tgalife.acquisition.programmes.isothermal import Isothermal
from tgalife.acquisition.programmes.method import Method
from tgalife.acquisition.programmes.modulated import Modulated
from tgalife.acquisition.programmes.multi_rate import MultiRate
from tgalife.storage.contents import Definition

KINDS: list[type[Method]] = [
    MultiRate,
    Isothermal,
    FactorJump,
    Modulated,
    Adaptive,
    Calibrating,
]


def is_calibration(definition: Definition) -> bool:
    """Its outcome is a calibration of its instrument, and no result."""
    return analysis_method_of(definition) == CALIBRATION


def analysis_method_of(definition: Definition) -> str | None:
    """The `method` for `analyze`. It is known even if the definition is no longer valid."""
    if "method" not in definition:  # imported files
        return None
    name = definition["method"]["kind"]
    for kind in KINDS:
        if name in get_args(kind.model_fields["kind"].annotation):
            return kind.analysis_method
    return name  # which `analyze` refuses, rather than guess what another version's runs mean
