"""Doubts about a file or a result."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["note", "caution", "unreliable"]


@dataclass(frozen=True)
class Finding:
    code: str
    message: str  # what was seen, and what to do
    severity: Severity = "caution"  # a note leaves the verdict alone
