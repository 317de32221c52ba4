"""Settings of simulated rigs: `night(folder, **rig("sbi", "watlow-pm"))`."""

from contextlib import ExitStack, closing, contextmanager

from tgalife.clock import VirtualClock
from tgalife.config.rig import Rig
from tgalife.drivers.registry import build_driver
from tgalife.simulators.bench import Bench
from tgalife.simulators.registry import build_devices
from tgalife.simulators.servers import serve_pty, serve_socket

BALANCES = ("mt-sics", "sbi")
FURNACES = ("eurotherm-2400", "eurotherm-3200", "watlow-pm")
_OPTIONS = {"eurotherm-3200": {"temperature_unit": "F"}, "alicat": {"flow_unit": "sccm"}}


def part(driver, **settings):
    return {"driver": driver, "port": "simulator", **_OPTIONS.get(driver, {}), **settings}


def rig(
    balance="mt-sics",
    furnace="eurotherm-2400",
    gas="alicat",
    thermocouple="keysight-34970a",
    **link,
):
    """None leaves a part out. `link` goes to every part, as in `timeout_s=0.05`."""
    drivers = {"balance": balance, "furnace": furnace, "gas": gas, "thermocouple": thermocouple}
    parts = {role: part(driver, **link) for role, driver in drivers.items() if driver}
    return {"driver": "rig", "port": None, **parts}


def furnace_rig(driver, **keys):
    """The least that a rig can be, with `keys` in its controller's table."""
    settings = rig("sbi", driver, None, None)
    return {**settings, "furnace": {**settings["furnace"], **keys}}


class LoadedRig:
    """A rig with a sample on its pan."""

    def __init__(self, driver, bench, devices, connections):
        self.rig, self.bench, self.devices = driver, bench, devices
        self._connections = connections
        self._timeouts_s = {part: link.timeout_s for part, link in connections.items()}
        bench.load_sample()

    def heat(self):
        self.rig.connect()
        self.rig.start_readings(1)
        self.rig.set_gas("nitrogen", 50)
        self.rig.ramp(300, 10)
        self.read(), self.read()
        return self

    def read(self, after_s=1):
        self.bench.clock.sleep(after_s)
        (reading,) = self.rig.read()
        return reading

    def expect_silence(self, *parts):
        """Only such parts get a short time-out: on a busy host, a good reply can miss it."""
        for part in parts:
            self._set_timeout(part, min(self._timeouts_s[part], 0.1))

    def _set_timeout(self, part, timeout_s):
        object.__setattr__(self._connections[part], "timeout_s", timeout_s)  # settings are frozen

    def unplug(self, *parts):
        self.expect_silence(*parts)
        for part in parts:
            self.devices[part].answer = lambda request: b""

    def cut_receive_wire(self, part):
        """Requests still arrive."""
        self.expect_silence(part)
        answer = self.devices[part].answer
        self.devices[part].answer = lambda request: answer(request)[:0]

    def pass_time(self, seconds):
        """With the host silent."""
        self.bench.clock.sleep(seconds)
        with self.bench.lock:
            self.bench.advance(self.bench.clock.monotonic())

    def plug_in(self, part):
        del self.devices[part].answer
        self._set_timeout(part, self._timeouts_s[part])


@contextmanager
def loaded_rig(settings, link="socket"):
    """The driver and its simulated parts, with no runner and no store."""
    table = {key: value for key, value in settings.items() if value is not None}
    config = Rig.model_validate({"max_temperature_c": 1000, **table})
    bench = Bench(config.simulator, VirtualClock())
    devices = build_devices(config, bench)
    serve = serve_pty if link == "pty" else serve_socket
    with ExitStack() as stack:
        where = {}
        for role, device in devices.items():
            address = stack.enter_context(serve(device, part=role))
            visa = f"TCPIP0::127.0.0.1::{address.split(':')[-1]}::SOCKET"
            where[role] = {"port": None, "visa": visa} if link == "visa" else {"port": address}
        config = config.rerouted(where)
        driver = stack.enter_context(closing(build_driver("tga1", config, bench.clock)))
        yield LoadedRig(driver, bench, devices, config.parts())
