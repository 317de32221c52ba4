"""`tgalife calibrate`: offset and lag from Curie-point runs, and the calibrations in the store."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, err, out, print_json
from tgalife.cli.quantities import parse_temperature_c
from tgalife.cli.read_options import ReadFlags
from tgalife.errors import InputError

if TYPE_CHECKING:
    from tgalife.analysis.results.calibration import Calibration

_STANDARD = re.compile(r"([^=]+)=(.+?)(?:(?:±|\+-|\+/-)\s*(\d+(?:\.\d*)?)\s*K?)?")


def calibrate(
    *,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Standards under a magnet, at two rates or more."),
    ] = None,
    standard: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=°C",
            help="From the certificate, as nickel=358.2; with its standard deviation, "
            "nickel=358.2+-0.5. Repeatable.",
        ),
    ] = None,
    gas: Annotated[str | None, typer.Option(metavar="NAME", help="If the files lack it.")] = None,
    pan: Annotated[str | None, typer.Option(metavar="TYPE", help="If the files lack it.")] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it, for `analyze --calibration`.")
    ] = None,
    instrument: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Store it for this instrument; without files, list its calibrations.",
        ),
    ] = None,
    reading: ReadFlags,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """The thermocouple's offset and lag, from runs of Curie-point standards."""
    from tgalife.analysis import calibration as calibrating

    if not files:
        if not instrument:
            raise InputError(
                "give the standards' runs, or --instrument NAME to list its calibrations."
            )
        _list(lab, instrument, as_json)
        return
    if not standard:
        raise InputError("give each certificate's value, such as --standard nickel=358.2.")
    certified = dict(map(_parse_standard, standard))
    found = calibrating.calibrate(reading.read(files), certified, gas=gas, pan=pan)
    if save:
        _check_free(save)
    if instrument:
        found = _stored(lab, instrument, found)
    show_calibration(found, as_json)
    if save:
        save.write_text(json.dumps(found.to_dict(), indent=2), encoding="utf-8")
        err.print(f"Saved. Use it with --calibration {save}", soft_wrap=True)
    elif not instrument:
        err.print("Nothing is kept. Add --save FILE, or --instrument NAME for a lab's store.")


def show_calibration(calibration: "Calibration", as_json: bool) -> None:
    from tgalife.cli.terminal import show_outline
    from tgalife.reports.sections.calibration import outline

    if as_json:
        print_json(calibration.to_dict())
    else:
        show_outline(outline(calibration))


def _parse_standard(text: str) -> tuple[str, float | tuple[float, float]]:
    if not (match := _STANDARD.fullmatch(text.strip())):
        raise InputError(f"--standard: {text!r} has no name and value; write nickel=358.2.")
    name, at_c = match[1].strip(), parse_temperature_c(match[2])
    return name, (at_c, float(match[3])) if match[3] else at_c


def _check_free(path: Path) -> None:
    """Only an earlier calibration is replaced, never a measurement."""
    from tgalife.analysis.results.calibration import load_calibration

    if not path.parent.is_dir():
        raise InputError(f"--save: there is no folder {path.parent}; name another file.")
    if path.exists():
        try:
            load_calibration(path)
        except InputError:
            raise InputError(
                f"{path} is no calibration, and is left alone; name another file."
            ) from None


def _stored(lab: Path, instrument: str, calibration: "Calibration") -> "Calibration":
    from dataclasses import replace

    from tgalife.config.lab import load_lab
    from tgalife.service.calibrating import store_calibration
    from tgalife.storage.store import Store

    settings = load_lab(lab)
    usual_pan = settings.named(instrument).pan_type
    with Store(settings.store) as store:
        return store_calibration(
            store, instrument, replace(calibration, pan=calibration.pan or usual_pan)
        )


def _list(lab: Path, instrument: str, as_json: bool) -> None:
    from tgalife.acquisition.calibrations import calibrations_of
    from tgalife.cli.stores import existing_store
    from tgalife.cli.terminal import show
    from tgalife.reports.sections.calibration import listing

    with existing_store(lab) as (settings, store):
        if not (found := calibrations_of(store, instrument)):
            settings.named(instrument)
    if as_json:
        print_json([one.to_dict() for one in found])
    elif found:
        show([listing(found)])
    else:
        out.print("It has no calibration yet.")
