"""Where a command's runs come from: files, or a stored campaign with what is decided about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.decided import FileSettings, Without, say_what_is_taken
from tgalife.cli.output import DEFAULT_LAB, LabFile, err
from tgalife.cli.read_options import ReadFlags, apart
from tgalife.errors import InputError
from tgalife.text import printable, without_folders, without_part

if TYPE_CHECKING:
    from tgalife.analysis.instrument import InstrumentKeywords
    from tgalife.curve import Curve
    from tgalife.service.decisions import Settings


@dataclass(frozen=True)
class Runs:
    curves: list["Curve"]
    settings: "Settings | None" = None  # the campaign's; files have none
    known: "InstrumentKeywords | None" = None
    blanks: Sequence["Curve"] = ()  # among the files


@dataclass(frozen=True)
class RunSource:
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Three or more ramps or holds.")
    ] = None
    campaign: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A stored campaign with its current settings, instead of files."
        ),
    ] = None
    without: Without = None
    file_settings: FileSettings = False
    lab: LabFile = DEFAULT_LAB

    def __post_init__(self) -> None:
        if bool(self.files) == bool(self.campaign):
            raise InputError("give either files or --campaign NAME.")
        if self.file_settings and not self.campaign:
            raise InputError("--file-settings goes with --campaign; leave it out for files.")

    def read(self, reading: ReadFlags, open_keys: Sequence[str], corrections: bool | None) -> Runs:
        """`open_keys` are the settings that the command takes from a campaign, for want of options."""
        if self.campaign:
            return self._stored(self.campaign, open_keys, corrections)
        curves, blanks = apart(_files_without(reading.read(self.files or []), self.without or []))
        return Runs(curves, blanks=blanks)

    def _stored(self, name: str, open_keys: Sequence[str], corrections: bool | None) -> Runs:
        from tgalife.cli.stores import existing_store
        from tgalife.service.decisions import current_decisions, file_decisions, with_transitions
        from tgalife.service.run_names import runs_named
        from tgalife.service.stored_runs import for_analysis, is_blank, usable_runs
        from tgalife.storage.campaigns import get_campaign, runs_of

        with existing_store(self.lab) as (lab, store):
            campaign = get_campaign(store, name)
            decisions = current_decisions(store, campaign)
            if self.file_settings:
                decisions = file_decisions(campaign)
            decisions = with_transitions(decisions, campaign)
            every = runs_of(store, campaign["id"])
            omitted = {run["id"] for run in runs_named(campaign, every, self.without or [])}
            omitted |= {run.run_id for run in decisions.left_out}
            runs, blanks = usable_runs([run for run in every if run["id"] not in omitted])
            if corrections is None:
                corrections = decisions.settings.corrections
            curves, known = for_analysis(store, lab, campaign, runs, blanks, corrections)
        say_what_is_taken(campaign["name"], decisions, open_keys, decisions.left_out)
        if not blanks and any(is_blank(run) for run in every):
            err.print("Not every rate has its blank, so none is subtracted.")
        return Runs(curves, decisions.settings, known)


def _files_without(curves: list["Curve"], names: Sequence[str]) -> list["Curve"]:
    """After reading, so that options given once for each file still count every file."""
    for name in names:
        if not any(_is_called(curve, name) for curve in curves):
            known = ", ".join(without_folders(curve.source) for curve in curves)
            raise InputError(f"--without: no file is called {name!r}; the files are {known}.")
    kept = []
    for curve in curves:
        if any(_is_called(curve, name) for name in names):
            err.print(f"Left out: {printable(curve.source)}", soft_wrap=True)
        else:
            kept.append(curve)
    return kept


def _is_called(curve: "Curve", name: str) -> bool:
    part = curve.info.part
    path = Path(without_part(curve.source, part))
    if name in (path.name, path.stem, curve.info.sample_name, part, without_folders(curve.source)):
        return True
    return Path(name).resolve() == path.resolve()
