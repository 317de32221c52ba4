"""`simulate`: a simulated instrument as its own process."""

import threading
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.output import DEFAULT_LAB, LabFile, err
from tgalife.errors import InputError

if TYPE_CHECKING:
    from tgalife.config.trios import Trios


def simulate(
    instrument: Annotated[
        str | None,
        typer.Argument(metavar="[INSTRUMENT]", help="Simulate this one of the lab file."),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    port: Annotated[
        int, typer.Option(help="The loopback port; 0 takes a free one. A rig counts up.")
    ] = 0,
    pty: Annotated[bool, typer.Option("--pty", help="Offer a serial device instead.")] = False,
    preset: Annotated[str | None, typer.Option(help="The material, such as ptfe.")] = None,
    speed: Annotated[float | None, typer.Option(help="Times real time. [default: 1]")] = None,
) -> None:
    """Serve a simulated TGA until Ctrl-C, and print the address to give as its port."""
    from tgalife.clock import ScaledClock
    from tgalife.config.instruments import SIMULATOR, LineTga
    from tgalife.config.lab import load_lab
    from tgalife.config.loading import suggestion, validate
    from tgalife.config.simulator import Simulator
    from tgalife.config.trios import Trios
    from tgalife.service.signals import on_stop_signal
    from tgalife.simulators.bench import Bench
    from tgalife.simulators.registry import build_devices
    from tgalife.simulators.servers import serve_pty, serve_socket

    plain = LineTga(driver="line-tga", port=SIMULATOR, max_temperature_c=1000)
    known = load_lab(lab) if instrument else None
    instruments = known.instruments if known else {}
    if instrument and instrument not in instruments:
        raise InputError(f"{lab} has no {instrument!r}; {suggestion(instrument, instruments)}")
    given = {key: v for key, v in (("preset", preset), ("speed", speed)) if v is not None}
    if isinstance(trios := instruments.get(instrument or ""), Trios):
        if pty:
            raise InputError("TRIOS is reached over HTTP; leave out --pty.")
        _stand_in_for(trios, given, port)
        return
    config = known.driven(instrument) if known and instrument else plain
    settings = validate(
        Simulator, config.simulator.model_dump(exclude_none=True) | given, "simulate"
    )
    speed = settings.speed or 1.0
    bench, stop = Bench(settings, ScaledClock(speed)), threading.Event()
    devices = build_devices(config, bench, speed)
    with on_stop_signal(lambda _: stop.set()), ExitStack() as stack:
        for index, (part, device) in enumerate(devices.items()):
            server = (
                serve_pty(device, part)
                if pty
                else serve_socket(device, port and port + index, part)
            )
            address = stack.enter_context(server)
            print(f"{part} {address}" if len(devices) > 1 else address, flush=True)
        err.print(f"The simulation runs at {speed:g} times real time. Ctrl-C ends it.")
        while not stop.wait(0.1):
            with bench.lock:  # or the first request after a quiet night would time out
                for device in devices.values():
                    device.catch_up(bench.clock.monotonic())
                if not config.pans:
                    bench.tend_by_hand()


def _stand_in_for(config: "Trios", given: Mapping[str, object], port: int) -> None:
    from tgalife.clock import ScaledClock
    from tgalife.config.loading import validate
    from tgalife.config.trios import TriosSimulator
    from tgalife.service.signals import on_stop_signal
    from tgalife.simulators.trios import NAME, StandIn
    from tgalife.simulators.trios_server import serve_trios

    stated = config.simulator.model_dump(exclude_unset=True)
    settings = validate(TriosSimulator, {**stated, **given}, "simulate")
    speed, stop = settings.speed or 1.0, threading.Event()
    stand_in = StandIn(config.model_copy(update={"simulator": settings}), ScaledClock(speed))
    with on_stop_signal(lambda _: stop.set()), serve_trios(stand_in, port) as url:
        print(url, flush=True)
        err.print(f"This is {NAME}, at {speed:g} times real time. Ctrl-C ends it.")
        while not stop.wait(0.1):
            pass
