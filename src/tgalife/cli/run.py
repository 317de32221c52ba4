"""`run` and `demo`: a campaign in the foreground."""

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.init import copy_examples
from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, err, out, print_json
from tgalife.cli.serve import Port, serve_lab
from tgalife.errors import InputError, TgalifeError

if TYPE_CHECKING:
    from tgalife.acquisition.campaign_file import Campaign
    from tgalife.analysis.results.calibration import Calibration
    from tgalife.config.lab import Lab
    from tgalife.storage.rows import CampaignRow

CampaignFile = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign file.")]
# Each file's name, and the example that it is a copy of.
_DEMO_FILES = {
    "lab.toml": "demo-lab.toml",
    "calibration.toml": "calibration.toml",
    "campaign.toml": "demo-campaign.toml",
}
_WATCHED_SPEED = 200.0


def run(campaign: CampaignFile, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False) -> None:
    """Run one campaign now, and analyse it. Ctrl-C makes the instrument safe and keeps the data."""
    _run(campaign, lab, partial(_show_outcome, as_json=as_json))


def _run(campaign: Path, lab: Path, show: "Callable[[CampaignRow, Lab], None]") -> None:
    from tgalife.cli.labs import read_lab, safe_on_refusal
    from tgalife.cli.progress import logging_as

    settings, lab_text = read_lab(lab)
    with safe_on_refusal(lab):
        plan, text = _read_campaign(campaign, settings)
        with logging_as(settings, f"run-{plan.instrument}"):
            row, store_name = _carry_out(plan, text, settings, lab, lab_text)
            show(row, settings)
    if row["state"] != "completed":
        raise TgalifeError(
            f"campaign {row['name']} {row['state']}: {row['reason']}. "
            f"The readings are kept in {store_name}."
        )


def _read_campaign(path: Path, lab: "Lab") -> tuple["Campaign", str]:
    from tgalife.acquisition.campaign_file import parse_campaign
    from tgalife.acquisition.programmes.planning import pans_needed
    from tgalife.clock import utc_now
    from tgalife.config.loading import read_text
    from tgalife.service.queue import first_start

    text = read_text(path)
    plan = parse_campaign(text, path, lab)
    limits = lab.driven(plan.instrument)
    first_start(plan, utc_now())
    pans_needed(plan, limits)  # refuses what cannot be planned
    if plan.repeat:
        raise InputError(f"{path} repeats, which takes the service; use `tgalife submit`.")
    return plan, text


def _carry_out(
    plan: "Campaign", text: str, lab: "Lab", lab_file: Path, lab_text: str
) -> tuple["CampaignRow", str]:
    """The campaign as stored, and the store's name."""
    from tgalife.cli.progress import attend
    from tgalife.service.awake import keep_awake
    from tgalife.service.foreground import run_campaign
    from tgalife.service.host import Host
    from tgalife.service.lane import take_over
    from tgalife.service.left_behind import remembered

    name, unsafe = plan.instrument, {plan.instrument}
    with (
        remembered(lab_file, lab_text, lab, [name], unsafe),
        Host(lab, f"run-{name}") as host,
        take_over(host, name) as lane,
        keep_awake(),
    ):
        try:
            return attend(lane, lab, lambda: run_campaign(lane, plan, text)), host.store.name
        finally:
            if not lane.control.live.unsafe:
                unsafe.clear()


def _calibration_of(row: "CampaignRow", lab: "Lab") -> "Calibration | None":
    """None if the campaign ended without one."""
    from tgalife.acquisition.calibrations import calibrations_of
    from tgalife.service.worker import see_through
    from tgalife.storage.jobs import jobs_of
    from tgalife.storage.store import Store

    with Store(lab.store, create=False) as store:
        for job in jobs_of(store, row["id"])[-1:]:
            see_through(store, lab, row["id"], job["id"])
            return max(calibrations_of(store, row["instrument"] or ""), key=lambda one: one.id or 0)
    return None


def _mention_calibration(row: "CampaignRow", lab: "Lab") -> None:
    from tgalife.reports.sections.calibration import in_a_line

    if calibration := _calibration_of(row, lab):
        err.print(f"{row['instrument']} is {in_a_line(calibration)}\n", soft_wrap=True)


def _show_outcome(row: "CampaignRow", lab: "Lab", as_json: bool) -> None:
    from tgalife.acquisition.programmes.kinds import is_calibration
    from tgalife.cli.calibrate import show_calibration
    from tgalife.cli.terminal import show_result
    from tgalife.reports.files import report_name
    from tgalife.service.worker import result_of
    from tgalife.storage.jobs import jobs_of
    from tgalife.storage.store import Store

    if is_calibration(row["definition"]):
        if calibration := _calibration_of(row, lab):
            show_calibration(calibration, as_json)
        return
    with Store(lab.store, create=False) as store:
        for job in jobs_of(store, row["id"])[-1:]:  # a failed campaign may have enough runs too
            result = result_of(store, lab, row["id"], job["id"])
            if as_json:
                print_json(result.to_dict())
                continue
            out.print()
            show_result(result)
            out.print(f"\nReadings and result: {store.name}", soft_wrap=True)
            out.print(f"Results log: {lab.results_log}", soft_wrap=True)
            if (report := lab.reports_folder / report_name(result)).exists():
                out.print(f"Report: {report}", soft_wrap=True)


def demo(
    out_folder: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where to work. [default: ./tgalife-demo]"),
    ] = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Watch it on the dashboard, until Ctrl-C.")
    ] = False,
    port: Port = None,
    as_json: AsJson = False,
) -> None:
    """Run a simulated night on PTFE, from calibration to lifetime."""
    from tgalife.config.shipped import example

    def is_free(folder: Path) -> bool:
        # The demo must never run someone's own lab file, which may name a real furnace.
        return all(
            not (folder / name).exists()
            or (folder / name).read_bytes() == example(shipped).read_bytes()
            for name, shipped in _DEMO_FILES.items()
        )

    if (serve and as_json) or (port is not None and not serve):
        raise InputError("--port goes with --serve, and --json without it.")
    names = (Path(f"tgalife-demo-{n}" if n > 1 else "tgalife-demo") for n in itertools.count(1))
    folder = out_folder or next(filter(is_free, names))
    if not is_free(folder):
        raise InputError(
            f"{folder} holds a lab or campaign file of your own; choose another --out."
        )
    copy_examples(_DEMO_FILES, folder)
    err.print(
        "A simulated TGA with an ordinary one's errors is calibrated on two Curie standards, and "
        "then runs PTFE at 1, 2, 5 and 10 K/min, twice each.\n"
    )
    _calibrate_demo(folder)
    if serve:
        _serve_demo(folder, port)
    else:
        run(folder / "campaign.toml", folder / "lab.toml", as_json)


def _calibrate_demo(folder: Path) -> None:
    """Once; a demo that is run again in its folder goes on with that calibration."""
    from tgalife.config.lab import load_lab
    from tgalife.storage.calibrations import calibration_rows
    from tgalife.storage.store import Store

    with Store(load_lab(folder / "lab.toml").store) as store:
        is_calibrated = bool(calibration_rows(store, "tga1"))
    if not is_calibrated:
        _run(folder / "calibration.toml", folder / "lab.toml", _mention_calibration)


def _serve_demo(folder: Path, port: int | None) -> None:
    """Slowed down, so that there is something to watch."""
    from tgalife.acquisition.campaign_file import parse_campaign
    from tgalife.config.lab import load_lab
    from tgalife.config.loading import read_text
    from tgalife.service.queue import submit
    from tgalife.service.status import status
    from tgalife.storage.store import Store

    lab, text = load_lab(folder / "lab.toml"), read_text(folder / "campaign.toml")
    plan = parse_campaign(text, folder / "campaign.toml", lab)
    tga = lab.driven(plan.instrument)
    simulator = tga.simulator.model_copy(update={"speed": _WATCHED_SPEED})
    tga = tga.model_copy(update={"simulator": simulator})
    with Store(lab.store) as store:
        if not status(lab, store)["queue"]:  # otherwise an earlier night goes on
            submit(store, plan, text, tga, None)
    err.print(f"Time passes {_WATCHED_SPEED:g} times as fast.")
    lab = lab.model_copy(update={"instruments": {plan.instrument: tga}})
    serve_lab(lab, folder / "lab.toml", read_text(folder / "lab.toml"), port)
