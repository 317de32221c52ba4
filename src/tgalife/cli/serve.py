"""`serve` and `worker`: the processes that stay."""

import os
import sys
import threading
from typing import Annotated

import typer

from tgalife.cli.output import DEFAULT_LAB, LabFile, err


def serve(lab: LabFile = DEFAULT_LAB) -> None:
    """Carry out the queue on every instrument and analyse what ends, until Ctrl-C."""
    from tgalife.acquisition.awake import keep_awake
    from tgalife.acquisition.service import Service, worker_process
    from tgalife.acquisition.station import open_station
    from tgalife.cli.progress import logging_as, on_stop_signal
    from tgalife.config.lab import load_lab

    settings = load_lab(lab)
    for name in settings.driven_names():
        with open_station(
            name, settings.driven(name)
        ):  # a bad profile is refused now; nothing is sent
            pass
    service = Service(settings)
    with (
        logging_as(settings, "service", unattended=True),
        on_stop_signal(service.stop),
        keep_awake(),
        worker_process(lab.resolve()),
    ):
        err.print(f"Serving {', '.join(settings.instruments) or 'no instrument'}. Ctrl-C ends it.")
        service.run()


def worker(
    lab: LabFile = DEFAULT_LAB,
    attached: Annotated[bool, typer.Option("--attached", hidden=True)] = False,
) -> None:
    """Analyse finished campaigns, until Ctrl-C. `serve` has a worker of its own."""
    from tgalife.acquisition.folder import watch_folder
    from tgalife.analysis.worker import work
    from tgalife.cli.progress import logging_as, on_stop_signal
    from tgalife.config.lab import load_lab

    settings, stop = load_lab(lab), threading.Event()

    def follow_service() -> None:
        os.read(sys.stdin.fileno(), 1)  # the service holds this pipe open while it lives
        stop.set()

    if attached:
        threading.Thread(target=follow_service, daemon=True).start()
    with (
        logging_as(settings, "service-worker" if attached else "worker", unattended=True),
        on_stop_signal(lambda _: stop.set()),
    ):
        # Here rather than in the service, where reading a large file would slow the sampling.
        watchers = [
            threading.Thread(target=watch_folder, args=(settings, name, config, stop))
            for name, config in (settings.folders() if attached else {}).items()
        ]
        for watcher in watchers:
            watcher.start()
        try:
            work(settings, stop)
        finally:
            stop.set()
            for watcher in watchers:
                watcher.join()
