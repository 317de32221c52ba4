"""Start-up wiring: the one place that knows whether an instrument is simulated."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from tgalife.acquisition.programme import RunPlan
from tgalife.clock import Clock, VirtualClock
from tgalife.config.campaign import Material
from tgalife.config.instruments import SIMULATOR, Driven, InstrumentConfig
from tgalife.config.profile import load_profile
from tgalife.drivers.instrument import Instrument
from tgalife.drivers.line_tga import LineTgaDriver
from tgalife.simulators.bench import Bench
from tgalife.simulators.line_tga import LineTgaDevice
from tgalife.simulators.servers import serve_socket

POLL_S = 0.25
_LONGEST_POLL_S = 10.0


@dataclass(frozen=True)
class Station:
    name: str
    config: Driven
    instrument: Instrument
    clock: Clock
    poll_s: float = POLL_S  # how often a buffering instrument is asked for its readings
    # What a person does at the bench before a run; a simulated bench needs it done in code.
    prepare: Callable[[Material, RunPlan], None] = lambda material, plan: None


@contextmanager
def open_station(name: str, config: InstrumentConfig) -> Iterator[Station]:
    """Nothing is sent yet: links open on first use."""
    with ExitStack() as stack:
        if config.port == SIMULATOR:
            bench = Bench(config.simulator, VirtualClock(config.simulator.speed))
            url = stack.enter_context(serve_socket(LineTgaDevice(bench)))
            station = simulated_station(name, config.model_copy(update={"port": url}), bench)
        else:
            station = Station(name, config, _driver(name, config), Clock())
        stack.callback(station.instrument.close)
        yield station


def simulated_station(name: str, config: InstrumentConfig, bench: Bench) -> Station:
    """A station whose links lead to `bench`, and which shares its clock."""

    def prepare(material: Material, plan: RunPlan) -> None:
        with bench.lock:
            bench.material_name, bench.nominal_mass_mg = material.name, material.mass_mg
            if not config.pans:
                bench.load_sample()

    poll_s = min(POLL_S * (bench.settings.speed or _LONGEST_POLL_S / POLL_S), _LONGEST_POLL_S)
    return Station(name, config, _driver(name, config), bench.clock, poll_s, prepare)


def _driver(name: str, config: InstrumentConfig) -> Instrument:
    return LineTgaDriver(name, config, load_profile(config.profile))
