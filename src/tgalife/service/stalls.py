"""Whatever keeps the laboratory from its work, and is no alarm."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tgalife.acquisition.safety.latch import has_latch
from tgalife.config.lab import Lab
from tgalife.service.documents import StallEntry
from tgalife.storage.instruments import has_living_owner
from tgalife.storage.rows import CampaignBrief, InstrumentBrief
from tgalife.storage.store import sqlite_path

STORE = "store"


class Stall(NamedTuple):
    kind: str
    instrument: str | None
    message: str

    @staticmethod
    def of_store(trouble: str) -> "Stall":
        meanwhile = "Furnaces are watched and runs go on, but no campaign starts"
        return Stall(STORE, None, f"{trouble.rstrip('.')}. {meanwhile}")

    @property
    def key(self) -> tuple[str, str | None]:
        """It is the same stall, whatever its words are by now."""
        return self.kind, self.instrument

    def entry(self) -> StallEntry:
        return {"kind": self.kind, "instrument": self.instrument, "message": self.message}

    def __str__(self) -> str:
        return f"{self.instrument}: {self.message}" if self.instrument else self.message


def distinct(stalls: Iterable[Stall]) -> list[Stall]:
    first: dict[object, Stall] = {}
    for stall in stalls:
        first.setdefault(stall.key, stall)
    return list(first.values())


def stranded(
    lab: Lab, campaigns: Iterable[CampaignBrief], instruments: Mapping[str, InstrumentBrief]
) -> list[Stall]:
    """Campaigns whose instrument has left the lab file. In a shared store, others have their own."""
    return distinct(
        Stall(
            "stranded",
            name,
            f"campaign {row['id']} ({row['name']}) waits for this instrument, which is not in the "
            f"lab file. Give it its name back, or `tgalife abort {row['id']}` and submit it again",
        )
        for row in campaigns
        if (name := row["instrument"])
        and name not in lab.instruments
        and not has_living_owner(instruments.get(name))
        and (sqlite_path(lab.store) or has_latch(lab.state_folder, name))
    )
