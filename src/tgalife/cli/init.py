"""`init`: starter files."""

import shutil
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tgalife.cli.output import out
from tgalife.errors import InputError


class Starter(StrEnum):
    SIMULATOR = "simulator"
    TGA5500 = "tga5500"


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
    instrument: Annotated[
        Starter, typer.Option(case_sensitive=False, help="tga5500 watches the folder of TRIOS.")
    ] = Starter.SIMULATOR,
) -> None:
    """Write commented starter files, which work as they are."""
    is_watched = instrument is Starter.TGA5500
    prefix = f"{instrument}-" if is_watched else ""
    files = {name: prefix + name for name in ("lab.toml", "campaign.toml")}
    if taken := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(
            f"{' and '.join(taken)}: already there and left alone; name another folder."
        )
    copy_examples(files, folder)
    out.print(f"Wrote {' and '.join(str(folder / name) for name in files)}.", soft_wrap=True)
    then = "tgalife run campaign.toml"
    if is_watched:
        (folder / "data").mkdir(exist_ok=True)
        out.print(f"Have TRIOS save to {folder / 'data'}, or name its folder in lab.toml.")
        then = "tgalife submit campaign.toml and tgalife serve"
    out.print(f"Next, in that folder: tgalife check campaign.toml, then {then}", soft_wrap=True)


def copy_examples(files: dict[str, str], folder: Path) -> None:
    """`files` gives each one's name, and the example that it is a copy of."""
    from tgalife.config.shipped import example

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, shipped in files.items():
            shutil.copyfile(example(shipped), folder / name)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Name another folder."
        ) from None
