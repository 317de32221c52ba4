"""Lab and campaign files from plain values, and campaigns on a bench that a test can touch."""

import json
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from unittest import mock

from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.acquisition.station import simulated_station
from tgalife.clock import VirtualClock
from tgalife.config.lab import load_lab
from tgalife.service.foreground import run_campaign
from tgalife.service.host import Host
from tgalife.service.lane import open_lane
from tgalife.service.worker import work_once
from tgalife.simulators.bench import Bench
from tgalife.simulators.registry import build_devices
from tgalife.simulators.servers import serve_pty, serve_socket
from tgalife.storage.campaigns import events_of, list_runs
from tgalife.storage.jobs import list_results
from tgalife.storage.store import Store

PTFE_KJ_PER_MOL = 346.21
QUICK = {
    "kind": "multi-rate",
    "rates_k_per_min": [5, 10, 20],
    "from_c": 400,
    "to_c": 650,
    "stop_at_loss_percent": 25,
    "sample_interval_s": 5,
}


def toml(table):
    def value(item):
        if isinstance(item, dict):
            return "{ " + ", ".join(lines(item)) + " }"
        return f"[{', '.join(map(value, item))}]" if isinstance(item, list) else json.dumps(item)

    def lines(items):
        return [f"{key} = {value(item)}" for key, item in items.items() if item is not None]

    return "\n".join(lines(table)) + "\n"


def write_lab(folder, store=None, **instrument):
    tga = {"driver": "line-tga", "port": "simulator", "max_temperature_c": 1000, **instrument}
    path = folder / "lab.toml"
    path.write_text(toml({"store": store, "instruments": {"tga1": tga}}), encoding="utf-8")
    return path


def campaign_text(method=QUICK, **tables):
    return toml(
        {
            "name": "night",
            "instrument": "tga1",
            "material": {"name": "PTFE"},
            "method": method,
            "analysis": {"service_temperatures_c": [300]},
            **tables,
        }
    )


def write_campaign(folder, method=QUICK, **tables):
    path = folder / "campaign.toml"
    path.write_text(campaign_text(method, **tables), encoding="utf-8")
    return path


class Alarms(VirtualClock):
    """Virtual time in which a test can have things happen."""

    def __init__(self):
        super().__init__()
        self._due = []

    def at(self, time_s, action):
        self._due = sorted([*self._due, (time_s, action)], key=lambda entry: entry[0])

    def sleep(self, seconds):
        super().sleep(seconds)
        while self._due and self._due[0][0] <= self.monotonic():
            self._due.pop(0)[1]()


class AlwaysThere(set):
    """An operator who confirms every sample at once."""

    def __contains__(self, run_uid):
        return True


@dataclass
class Night:
    lab: object
    store: Store
    station: object
    bench: Bench
    devices: dict
    operator: set = field(default_factory=AlwaysThere)
    control: object = None
    row: dict = None

    @contextmanager
    def lane(self):
        with Host(self.lab, "run-tga1") as host, open_lane(host, self.station) as lane:
            self.control = lane.control
            lane.control.loaded_runs = self.operator
            yield lane

    def run(self, text=None):
        text = text or campaign_text()
        campaign = parse_campaign(text, "campaign", self.lab)
        with self.lane() as lane:
            self.row = run_campaign(lane, campaign, text)
        with mock.patch("tgalife.service.worker._report"):  # it has tests of its own, and is slow
            work_once(self.store, self.lab)
        return self

    def abort(self):
        self.control.stop_reason = "asked to"

    @property
    def runs(self):
        return list_runs(self.store)

    @property
    def events(self):
        return events_of(self.store, self.row["id"])

    @property
    def result(self):
        (result,) = list_results(self.store)
        return result

    @property
    def energy(self):
        return self.result["activation_energy_kj_per_mol"]["value"]


@contextmanager
def night(folder, link="socket", **instrument):
    lab = load_lab(write_lab(folder, **instrument))
    config = lab.instruments["tga1"]
    bench = Bench(config.simulator, Alarms())
    devices = build_devices(config, bench)
    with ExitStack() as stack:
        where = {}
        for part, device in devices.items():
            address = stack.enter_context(
                (serve_pty if link == "pty" else serve_socket)(device, part=part)
            )
            visa = f"TCPIP0::127.0.0.1::{address.split(':')[-1]}::SOCKET"
            where[part] = {"port": None, "visa": visa} if link == "visa" else {"port": address}
        station = simulated_station("tga1", config.rerouted(where), bench)
        stack.callback(station.instrument.close)
        yield Night(lab, stack.enter_context(Store(lab.store)), station, bench, devices)
