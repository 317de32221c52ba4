"""Nights on the stand-in for TRIOS, in virtual time: through its API, or entered from run sheets."""

import logging
import re
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from unittest import mock

from tests.nights import campaign_text, toml
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.acquisition.vendor.by_hand import ByHand
from tgalife.acquisition.vendor.folder import FolderWatcher
from tgalife.acquisition.vendor.trios.conductor import Conductor
from tgalife.acquisition.vendor.watching import FolderWatch
from tgalife.clock import VirtualClock, utc_now
from tgalife.config.lab import load_lab
from tgalife.config.trios import Trios
from tgalife.drivers.trios import TriosClient
from tgalife.logs import ALERTS
from tgalife.service import queue, requests
from tgalife.service.health import Health
from tgalife.service.stalls import Stall
from tgalife.service.status import status
from tgalife.service.worker import work_once
from tgalife.simulators.trios import StandIn
from tgalife.simulators.trios_runs import Experiment, Segment
from tgalife.simulators.trios_server import serve_trios
from tgalife.storage.campaigns import events_of, get_campaign, runs_of
from tgalife.storage.jobs import list_results
from tgalife.storage.store import Store
from tgalife.storage.tables import OPEN_STATES

TRIOS = {"driver": "trios", "url": "simulator", "instrument_id": "1", "request": "sdt650"}
RAMPS = {"kind": "multi-rate", "rates_k_per_min": [5, 10, 20], "from_c": 420, "to_c": 570}
ADAPTIVE = {"kind": "adaptive", "from_c": 300, "to_c": 620, "budget_h": 16, "pans": 12}
FOREIGN = "queued by hand"


def write_trios_lab(folder, alerts=None, store=None, **keys):
    (folder / "data").mkdir(exist_ok=True)
    instrument = {**TRIOS, "folder": "data", "start": True, **keys}
    text = toml({"store": store, "alerts": alerts, "instruments": {"tga1": instrument}})
    (folder / "lab.toml").write_text(text, encoding="utf-8")
    return folder / "lab.toml"


class Evening(VirtualClock):
    """Its calendar follows its virtual time."""

    def __init__(self):
        super().__init__()
        self._start = utc_now()

    def now(self):
        return self._start + timedelta(seconds=self.monotonic())


class Witness(StandIn):
    """It notes every change that is asked of it, and each that a guest must never ask for."""

    def __init__(self, config, clock):
        super().__init__(config, clock)
        self.changes, self.misdeeds = [], []
        self.was_stopped = False  # by someone at the instrument; a test clears it

    def answer(self, method, route, query, body):
        what = route.rsplit("/", 1)[-1] if method != "DELETE" else "remove"
        if "force" in query:
            self.misdeeds.append(f"force in {route}")
        if method != "GET" and what != "validate":
            self.changes.append(what)
            if any(one.sample_name == FOREIGN for one in self.listed()):
                self.misdeeds.append(f"{what} beside a foreign run")
            if self.current and self.current.sample_name == FOREIGN:
                self.misdeeds.append(f"{what} during a foreign run")
            if what == "start" and self.was_stopped:
                self.misdeeds.append("a start after someone had stopped it")
        return super().answer(method, route, query, body)

    def add(self, experiment):
        if any(one.pan == experiment.pan and one.sample_name != FOREIGN for one in self.queue):
            self.misdeeds.append(f"pan {experiment.pan} is queued twice")
        super().add(experiment)

    def _befall(self, kind):
        running = self.current
        self.was_stopped |= kind != "foreign_run" and bool(running)
        super()._befall(kind)


class VendorNight(logging.Handler):
    """The worker's two threads take turns here, and the alerts are kept."""

    def __init__(self, lab, store, stand_in, client):
        super().__init__()
        self.lab, self.store, self.trios, self.client = lab, store, stand_in, client
        self.config, self.clock = lab.instruments["tga1"], stand_in.clock
        self.alerts = []  # seconds, kind and message
        self.restart()

    def emit(self, record):
        if (kind := getattr(record, "kind", "")) in ALERTS:
            self.alerts.append((self.clock.monotonic(), kind, record.getMessage()))

    def restart(self):
        self.watch, self.health = FolderWatch(self.lab, "tga1", self.config), Health()
        if self.client:
            progress = Conductor(self.store, "tga1", self.config, self.client, self.clock)
            self.watch._conductor = progress
        else:
            progress = ByHand(self.store, "tga1", self.config, self.clock)
        self.watcher = FolderWatcher(self.store, "tga1", self.config, progress)

    def submit(self, method, **tables):
        text = campaign_text(method, **tables)
        campaign = parse_campaign(text, "", self.lab)
        start_at = queue.first_start(campaign, self.clock.now())
        queue.submit(self.store, campaign, text, self.config, start_at)
        return self

    def step(self, seconds=None):
        """Short steps, but while a run is under way."""
        now_s = self.clock.monotonic()
        self.watcher.look(now_s)
        while self.client and self.watch._conductor.turn():
            pass
        self.health.stalls = [Stall(key, None, text) for key, text in self.watch.stalls().items()]
        self.health._follow(now_s)
        is_settled = self.trios.is_started and now_s - self.trios._started_s > 60
        self.pass_time(
            seconds or (min(max(self.trios._next_s - now_s, 30), 900) if is_settled else 30)
        )

    def pass_time(self, seconds):
        with self.trios.lock:
            self.clock.sleep(seconds)
            self.trios.catch_up()

    def until(self, has_happened, hours=30, operator=lambda night: None):
        end_s = self.clock.monotonic() + 3600 * hours
        while not has_happened():
            assert self.clock.monotonic() < end_s, f"it never happened: {self.alerts[-3:]}"
            self.step()
            operator(self)
        return self

    def wait(self, minutes):
        end_s = self.clock.monotonic() + 60 * minutes
        return self.until(lambda: self.clock.monotonic() >= end_s, hours=minutes)

    def see_through(self, **keys):
        self.until(lambda: self.campaign["state"] not in OPEN_STATES, **keys)
        return self.analyse()

    def analyse(self):
        with mock.patch("tgalife.service.worker._report"):  # it has tests of its own, and is slow
            while work_once(self.store, self.lab):
                pass
        return self

    def confirm(self):
        self.trios.was_stopped = False
        requests.confirm(self.store, self.lab, "tga1")

    def told(self, kind):
        return [message for _, its_kind, message in self.alerts if its_kind == kind]

    @property
    def alarm(self):
        return status(self.lab, self.store)["instruments"][0]["alarm"]

    @property
    def campaign(self):
        return get_campaign(self.store, None)

    @property
    def runs(self):
        return runs_of(self.store, self.campaign["id"])

    @property
    def events(self):
        return events_of(self.store, self.campaign["id"])

    @property
    def result(self):
        return list_results(self.store)[-1]


@contextmanager
def vendor_night(folder, by_sheet=False, stand_in=Witness, client=TriosClient, **keys):
    """`by_sheet` makes it a watched folder, whose TRIOS has no API."""
    lab = load_lab(write_trios_lab(folder, **keys))
    trios = stand_in(lab.instruments["tga1"], Evening())
    if by_sheet:
        stated = {key: value for key, value in keys.items() if key != "simulator"}
        table = {"driver": "export-folder", "folder": "data", **stated}
        (folder / "lab.toml").write_text(toml({"instruments": {"tga1": table}}))
        lab = load_lab(folder / "lab.toml")
    log, config = logging.getLogger("tgalife"), lab.instruments["tga1"]
    with ExitStack() as stack:
        link = None
        if isinstance(config, Trios):
            link = stack.enter_context(client(config, stack.enter_context(serve_trios(trios))))
        night = VendorNight(lab, stack.enter_context(Store(lab.store)), trios, link)
        stack.enter_context(mock.patch("tgalife.storage.files.utc_now", trios.clock.now))
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, night)
        log.setLevel(logging.INFO)
        log.addHandler(night)
        yield night


def enter_sheet(trios, sheet):
    """As a person reads it: by its words alone."""
    for pan, name, steps in re.findall(r"Pan (\d+), sample name (\S+)((?:\n  .*)+)", sheet):
        segments = []
        for step in steps.strip().splitlines()[:-1]:
            if ramp := re.search(r"Ramp at (\S+) K/min to (\S+) °C", step):
                segments.append(Segment(float(ramp[1]), float(ramp[2])))
            elif cool := re.search(r"Cool to (\S+) °C", step):
                segments.append(Segment(10, float(cool[1])))
            else:
                segments.append(
                    Segment(duration_s=60 * float(re.search(r"for (\S+) min", step)[1]))
                )
        with trios.lock:
            trios.add(Experiment({}, name, int(pan), name, segments, 50))
    with trios.lock:
        if not trios.is_started:
            trios.start()


class SheetReader:
    """An operator who enters each run sheet as it comes."""

    def __init__(self):
        self.sheets = 0

    def __call__(self, night):
        for sheet in night.told("run_sheet")[self.sheets :]:
            self.sheets += 1
            enter_sheet(night.trios, sheet)


def holds_truth(result, true_h):
    life = result["lifetimes"][0]["life_h"]
    return life["overall_low"] < true_h < life["overall_high"]
