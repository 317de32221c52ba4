"""Doubts about a file or a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["note", "caution", "unreliable"]


@dataclass(frozen=True)
class Finding:
    code: str
    message: str  # what was seen, and what to do
    severity: Severity = "caution"  # a note leaves the verdict alone
    life_factor: float | None = None  # by how much it may move the life, where that is known


def verdict_of(findings: Iterable[Finding]) -> str:
    severities = {finding.severity for finding in findings}
    return next((worst for worst in ("unreliable", "caution") if worst in severities), "consistent")
