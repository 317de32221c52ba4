"""`simulate`: a simulated instrument as its own process."""

import threading
from typing import Annotated

import typer

from tgalife.cli.output import DEFAULT_LAB, LabFile, err
from tgalife.errors import InputError


def simulate(
    instrument: Annotated[
        str | None,
        typer.Argument(
            metavar="[INSTRUMENT]", help="Take its simulator settings from the lab file."
        ),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    port: Annotated[int, typer.Option(help="The loopback port; 0 takes a free one.")] = 0,
    pty: Annotated[bool, typer.Option("--pty", help="Offer a serial device instead.")] = False,
    preset: Annotated[str | None, typer.Option(help="The material, such as ptfe.")] = None,
    speed: Annotated[float | None, typer.Option(help="Times real time. [default: 1]")] = None,
) -> None:
    """Serve a simulated TGA until Ctrl-C, and print the address to give as its port."""
    from tgalife.cli.progress import on_stop_signal
    from tgalife.clock import ScaledClock
    from tgalife.config.lab import load_lab
    from tgalife.config.loading import suggestion, validate
    from tgalife.config.simulator import Simulator
    from tgalife.simulators.bench import Bench
    from tgalife.simulators.line_tga import LineTgaDevice
    from tgalife.simulators.servers import serve_pty, serve_socket

    values = {}
    if instrument:
        instruments = load_lab(lab).instruments
        if instrument not in instruments:
            raise InputError(f"{lab} has no {instrument!r}; {suggestion(instrument, instruments)}")
        values = instruments[instrument].simulator.model_dump(exclude_none=True)
    given = {
        key: value for key, value in {"preset": preset, "speed": speed}.items() if value is not None
    }
    settings = validate(Simulator, values | given, "simulate")
    speed = settings.speed or 1.0
    device = LineTgaDevice(Bench(settings, ScaledClock(speed)), speed)
    stop = threading.Event()
    with (
        on_stop_signal(lambda _: stop.set()),
        serve_pty(device) if pty else serve_socket(device, port) as address,
    ):
        print(address, flush=True)
        err.print(f"A simulated TGA runs at {speed:g} times real time. Ctrl-C ends it.")
        while not stop.wait(0.2):
            with device.bench.lock:  # or the first request after a quiet night would time out
                device.catch_up(device.bench.clock.monotonic())
