"""A magnetic standard, as its certificate gives it."""

from typing import Annotated

from pydantic import Field

from tgalife.config.loading import Celsius, NotNegative, Section, Text

RATES_APART = 1.5  # nearer rates show no lag
STANDARDS_APART_K = 80.0  # the steps of nearer ones could be taken for each other


class Standard(Section):
    name: Text
    curie_c: Celsius
    sd_k: Annotated[NotNegative, Field(le=50)] = 0.5  # half of a certificate's 95 % limit
