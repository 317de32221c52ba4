"""Start-up wiring: the one place that knows whether an instrument is simulated."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from tgalife.acquisition.programmes.steps import RunPlan
from tgalife.clock import Clock, VirtualClock
from tgalife.config.campaign import Material
from tgalife.config.instruments import SIMULATOR, Driven
from tgalife.config.rig import InstrumentConfig
from tgalife.drivers.instrument import Instrument
from tgalife.drivers.registry import build_driver
from tgalife.simulators.bench import Bench
from tgalife.simulators.registry import build_devices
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
    refills_tray: bool = False


@contextmanager
def open_station(name: str, config: InstrumentConfig) -> Iterator[Station]:
    """Nothing is sent yet: links open on first use."""
    with ExitStack() as stack:
        if any(link.port == SIMULATOR for link in config.connections().values()):
            bench = Bench(config.simulator, VirtualClock(config.simulator.speed))
            addresses = {
                part: {"port": stack.enter_context(serve_socket(device, part=part))}
                for part, device in build_devices(config, bench).items()
            }
            station = simulated_station(name, config.rerouted(addresses), bench)
        else:
            station = Station(name, config, build_driver(name, config, Clock()), Clock())
        stack.callback(station.instrument.close)
        yield station


def simulated_station(name: str, config: InstrumentConfig, bench: Bench) -> Station:
    """A station whose links lead to `bench`, and which shares its clock."""

    def prepare(material: Material, plan: RunPlan) -> None:
        with bench.lock:
            bench.material_name, bench.nominal_mass_mg = (
                plan.sample or material.name,
                material.mass_mg,
            )
            if plan.blank:
                bench.nominal_mass_mg = 0
            if not config.pans:
                bench.load_sample()

    poll_s = min(POLL_S * (bench.settings.speed or _LONGEST_POLL_S / POLL_S), _LONGEST_POLL_S)
    # A simulated instrument states its own accuracy, as a real one's certificate does.
    stated = {
        "temperature_uncertainty_k": bench.settings.temperature_scatter_k,
        "drift_ug_per_h": bench.settings.drift_ug_per_h,
    }
    config = config.model_copy(
        update={k: v for k, v in stated.items() if k not in config.model_fields_set}
    )
    driver = build_driver(name, config, bench.clock)
    return Station(name, config, driver, bench.clock, poll_s, prepare, refills_tray=True)
