"""Where a command's runs come from: files, or a stored campaign."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.output import DEFAULT_LAB, LabFile
from tgalife.cli.read_options import ReadFlags
from tgalife.errors import InputError

if TYPE_CHECKING:
    from tgalife.curve import Curve


@dataclass(frozen=True)
class RunSource:
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Three or more ramps or holds.")
    ] = None
    campaign: Annotated[
        str | None, typer.Option(metavar="NAME", help="A stored campaign, instead of files.")
    ] = None
    lab: LabFile = DEFAULT_LAB

    def __post_init__(self) -> None:
        if bool(self.files) == bool(self.campaign):
            raise InputError("give either files or --campaign NAME.")

    def read(self, reading: ReadFlags) -> list["Curve"]:
        if not self.campaign:
            return reading.read(self.files or [])
        from tgalife.cli.stores import existing_store
        from tgalife.service.stored_runs import campaign_curves
        from tgalife.storage.campaigns import get_campaign

        with existing_store(self.lab) as (_, store):
            return campaign_curves(store, get_campaign(store, self.campaign))
