"""A seeded night with two or three faults of the host at once, and what it must keep to."""

import collections
import io
import json
import os
import random
import re
import shutil
import signal
import time
import uuid
from contextlib import ExitStack, closing, redirect_stderr, redirect_stdout, suppress
from unittest import mock

import sqlalchemy as sa

from tests.host import service
from tests.host.faults import (
    FAULTS,
    SPOOL_FAULTS,
    STORE_FAULTS,
    PostgresStore,
    SqliteStore,
    kill_worker,
)
from tests.host.judge import JudgingBench
from tests.nights import campaign_text, write_lab
from tests.rigs import BALANCES, FURNACES, rig
from tests.served import served
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.cli.app import main
from tgalife.config.lab import load_lab
from tgalife.errors import InputError
from tgalife.service import queue, requests, resuming
from tgalife.service.bulletins import read_bulletins
from tgalife.service.status import status
from tgalife.simulators.registry import build_devices
from tgalife.simulators.servers import serve_socket
from tgalife.storage import tables
from tgalife.storage.store import Store, StoreUnavailable

METHOD = {
    "kind": "multi-rate",
    "rates_k_per_min": [10, 20, 40],
    "from_c": 130,
    "to_c": 260,
    "purge_min": 0.5,
    "equilibrate_min": 0.5,
    "approach_rate_k_per_min": 100,
    "stop_at_loss_percent": 8,  # too little for the runner to know a spent sample by its mass
    "sample_interval_s": service.POLL_S,
    "spare_pans": 1,
}
SIMULATOR = {
    "reactions": [{"energy_kj_per_mol": 150, "prefactor_per_s": 1e14}],
    "drift_ug_per_h": 0,
    "buoyancy_ug": 0,
}
PHASES = ("start-up", "idle", "load", "heat", "cool", "end", "exit")
# The check's own 10 s, a reading to either side of it, and two for a new process to find its level.
RUNAWAY_S = 10 + 4 * service.POLL_S
BLACKOUT_POLLS = 10  # at `_SLOW_S` each, twice the shortened tolerance
_SLOW_S, _FAULT_PACE_S = 0.1, 0.004
_STILL_S = 3.0  # a lane that lets no time pass for so long is stuck, and time goes on without it
_PATIENCE_S = 90


def draw(seed):
    rng = random.Random(seed)
    while True:
        faults = set(rng.sample(list(FAULTS), rng.choice((2, 3))))
        on_postgres = "hung" in faults or rng.random() < 0.05
        ruined = faults & {"corrupt", "deleted"}
        if not (ruined and (on_postgres or len(faults & STORE_FAULTS) > 1)):
            return rng, [name for name in FAULTS if name in faults], on_postgres


class Night:
    def __init__(self, folder, seed, postgres_url, stack):
        self.folder = folder
        self.rng, self.faults, on_postgres = draw(seed)
        self.phase, self.is_rig = self.rng.choice(PHASES), self.rng.random() < 0.15
        self.runaways = self.rng.choice((0, 0, 0, 1, 1, 2))
        self.shared, self.process, self.pids = service.shared_values(), None, []
        self.store = (
            PostgresStore(postgres_url, f"night_{uuid.uuid4().hex}")
            if on_postgres
            else SqliteStore(folder)
        )
        stack.enter_context(closing(self.store))
        self._build_lab(stack)
        self.records = stack.enter_context(Store(self.lab.store))
        self.client = stack.enter_context(served(self.lab))
        stack.callback(lambda: self.process and self.process.kill())
        self.confirmed_s, self.delays_s, self.seen_stalls, self.may_lose = [], [], [], False
        self._moved = (0.0, time.monotonic())

    def _build_lab(self, stack):
        limits = {"max_temperature_c": 900, "load_temperature_c": 95, "simulator": SIMULATOR}
        parts = rig(self.rng.choice(BALANCES), self.rng.choice(FURNACES), None, None)
        settings = parts if self.is_rig else {}
        config = load_lab(write_lab(self.folder, **settings, **limits)).instruments["tga1"]
        self.bench = JudgingBench(config.simulator, service.SharedClock(self.shared))
        for part, device in build_devices(config, self.bench).items():
            link = {"port": stack.enter_context(serve_socket(device, part=part)), "timeout_s": 30}
            (settings[part] if self.is_rig else settings).update(link)
        self.lab = load_lab(write_lab(self.folder, self.store.url, **settings, **limits))
        shutil.copy(self.folder / "lab.toml", self.folder / "unedited.toml")

    # The service

    def start(self):
        with_worker = bool({"killed child", "edited lab"} & set(self.faults))
        arguments = (self.folder, self.shared, with_worker)
        self.process = service.processes.Process(target=service.serve, args=arguments)
        self.bench.forgive_climb()
        before_s = self.shared.now_s.value
        self.process.start()
        self.pids.append(self.process.pid)
        self.until(
            lambda: self.shared.now_s.value > before_s or not self.process.is_alive(),
            "the watch begins",
            is_served=False,
        )

    def stop(self):
        self.process.terminate()
        self.process.join(30)
        if self.process.is_alive():
            os.kill(self.process.pid, signal.SIGUSR1)  # its threads, into its output
            self.process.join(1)
        assert self.process.exitcode == 0, f"SIGTERM ended it with {self.process.exitcode}"
        assert not self.bench.is_heating, "it left the heater on"

    @property
    def alerts(self):
        with suppress(FileNotFoundError):
            return [json.loads(line) for line in (self.folder / "alerts.txt").open()]
        return []

    def until(self, look, what, is_served=True):
        end_s = time.monotonic() + _PATIENCE_S
        self._moved = (self.shared.now_s.value, time.monotonic())
        while not (found := look()):
            assert time.monotonic() < end_s, f"waited in vain until {what}"
            if is_served:
                assert self.process.is_alive(), f"the service ended before {what}"
                self._keep_time_going()
            time.sleep(0.05)
        return found

    def _keep_time_going(self):
        if self.shared.now_s.value != self._moved[0]:
            self._moved = (self.shared.now_s.value, time.monotonic())
        elif time.monotonic() - self._moved[1] > _STILL_S:
            self.shared.now_s.value += 60
            with self.bench.lock:
                self.bench.advance(self.shared.now_s.value)

    # The operator

    def submit(self, material):
        text = campaign_text(METHOD, name=material, material={"name": material})
        plan = parse_campaign(text, material, self.lab)
        self.material = material
        # The pans go in first, and submitting vouches for them.
        first_pan = 1 + 10 * (material != "PTFE")
        if not self.is_rig:
            for pan in range(first_pan, first_pan + 4):
                self.bench.put_in(pan, material)
            method = plan.method.model_copy(update={"first_pan": first_pan})
            plan = plan.model_copy(update={"method": method})
        queue.submit(self.records, plan, text, self.lab.instruments["tga1"], None)

    def restore(self):
        """What is submitted next gets the ids that the lost campaign had."""
        self.store.restore()
        with suppress(StoreUnavailable):
            self.records.rows(sa.select(tables.store_info))
        self.submit("nylon")

    def attend(self):
        """Do what `status` asks for. True once there is nothing left to do."""
        with suppress(StoreUnavailable, InputError):
            now = status(self.lab, self.records)
            (instrument,) = now["instruments"]
            if instrument["alarm"]:
                self.confirmed_s.append(self.shared.now_s.value)
                requests.confirm(self.records, self.lab, "tga1")
            elif now["queue"]:
                self._load_if_asked(now["queue"][0])
            else:
                for row in self.records.rows(sa.select(tables.campaigns)):
                    if row["state"] != "completed":
                        with suppress(InputError):
                            return self._resume(row)
                return instrument["state"] == "idle"
        return False

    def _resume(self, row):
        for entry in resuming.resume(self.records, self.lab, row["id"])["pans"]:
            if entry["to_load"] and entry["pan"]:
                self.bench.put_in(entry["pan"], row["name"])
        return False

    def _load_if_asked(self, entry):
        query = sa.select(tables.runs).where(tables.runs.c.campaign_id == entry["id"])
        for run in self.records.rows(query.where(tables.runs.c.state == "waiting")):
            if not run["loaded"]:
                pans = range(run["pan"], entry["last_pan"] + 1) if run["pan"] else [None]
                with self.bench.lock:
                    for pan in pans:
                        self.bench.put_in(pan, entry["name"])
                requests.confirm(self.records, self.lab, "tga1")

    # The night

    def play(self):
        if self.phase == "start-up" and "disk full" in self.faults:
            self.start()  # an earlier day, on which it has set its space aside
            self.until(lambda: read_bulletins(self.lab), "it has a bulletin")
            self.stop()
            self.process, self.pids = None, []
        self.store.back_up()
        is_submitted_first = self.phase != "idle" and self.rng.random() < 0.7
        if is_submitted_first:
            self.submit("PTFE")
            if self.rng.random() < 0.5:
                self.store.back_up()
        go_on = None
        if self.phase != "start-up":
            reached, go_on = self._cue()
            self.start()
            if self.phase != "idle":
                if not is_submitted_first:
                    self.submit("PTFE")
                self.until(lambda: reached.is_set() or (self.attend() and False), "its phase")
        with ExitStack() as faults:
            self._suffer(faults, go_on)
        self.bench.is_blacked_out = False
        self.shared.pace_s.value = 0
        if "edited lab" in self.faults and len(self.pids) > 1:  # this one has read the edited file
            self.process.terminate()
            self.process.join()
            self.start()
        if not self.bench.specimens and not is_submitted_first and self.phase in PHASES[:2]:
            self.until(self._try_to_submit, "the store is back")
        if self.runaways > 1:
            self.until(lambda: self.attend() or not self._alarm(), "the alarm is cleared")
            self._run_away()
        for _ in range(2):  # a store that was restored may look finished until it is filled again
            self.until(self.attend, "all work is done")
            self.until(self._is_healthy, "health is restored")
        self.stop()

    def _try_to_submit(self):
        with suppress(StoreUnavailable):
            self.records.rows(sa.select(tables.store_info))
            self.submit("PTFE")
            return True

    def _cue(self):
        count = self.rng.randrange(3)
        mark, count, longest_s = {
            "load": ("load", count, 90),
            "heat": ("heat", count, 200),
            "exit": ("heat", count, 500),
            "cool": ("cool", count, 500),
            "end": ("cool", 2, 500),
            "idle": ("load", 10**6, 0),
        }[self.phase]
        delay_s = longest_s if self.phase == "end" else self.rng.uniform(0, longest_s)
        return self.bench.cue(mark, count, delay_s)

    def _suffer(self, stack, go_on):
        faults = set(self.faults)
        is_restarted = "killed service" in faults or self.phase == "exit"
        is_store_down = bool(faults & STORE_FAULTS) or (
            "disk full" in faults and isinstance(self.store, SqliteStore)
        )
        is_blackout = is_store_down and bool(faults & {"spool denied", "disk full"})
        goes_back = bool(faults & {"restored", "corrupt", "deleted"})
        # Only where both copies of a reading are destroyed, or were never made.
        self.may_lose = bool(faults & SPOOL_FAULTS) and (
            goes_back or (is_store_down and is_restarted)
        )
        self.shared.pace_s.value = _SLOW_S if is_blackout else _FAULT_PACE_S
        if self.phase == "start-up" and "edited lab" in faults:
            self.start()  # it would rightly refuse the file
        for name in self.faults:
            stack.enter_context(FAULTS[name](self))
        self.bench.is_blacked_out = is_blackout and "corrupt" not in faults
        if go_on:
            go_on.set()
        if not self.process:
            self.start()
        if "killed child" in faults:
            kill_worker(self)
            self._expect_stall("worker")
        # A new process creates a store where there is none, and so has nothing to complain of.
        if is_store_down and not ("deleted" in faults and self.phase == "start-up"):
            self._expect_stall("store")
        if faults & {"spool denied", "disk full"} and self.phase in ("heat", "cool", "exit"):
            self._expect_stall("disk")
        if is_blackout:
            self.bench.is_blacked_out = True
            self.until(lambda: not self.bench.is_heating, "the heater is off")
        if self.runaways:
            self._run_away()
        if is_restarted:
            self._restart()

    def _restart(self):
        if self.phase == "exit":
            self.stop()
        else:
            time.sleep(self.rng.uniform(0, 0.3))
            self.process.kill()
            self.process.join()
        self.bench.is_blacked_out, is_blacked_out = False, self.bench.is_blacked_out
        self.start()
        assert not self.bench.is_heating or self.process.is_alive(), "it left a furnace hot"
        self.bench.is_blacked_out = is_blacked_out and "deleted" not in self.faults
        if self.process.is_alive():
            time.sleep(0.5)

    def _run_away(self):
        earlier = len(self.alerts)
        with self.bench.lock:
            self.bench.stick_relay()
        runaway = self.bench.runaway

        def alarms_s():
            return [
                alert["at_s"]
                for alert in self.alerts[earlier:]
                if alert["kind"] == "safety_trip" and "runaway" in alert["message"]
            ]

        self.until(
            lambda: alarms_s() or self.shared.now_s.value > runaway.crossed_s + 10 * RUNAWAY_S,
            "the runaway is alarmed",
        )
        self.bench.runaway = None  # someone cuts the power
        assert alarms_s(), "a runaway raised no alarm"
        self.delays_s.append(max(alarms_s()[0] - runaway.crossed_s, 0))
        assert self.delays_s[-1] <= RUNAWAY_S, f"an alarm came after {self.delays_s[-1]:.0f} s"
        self.until(lambda: self._cli_status()["instruments"][0]["alarm"], "status has the alarm")
        assert self.client.get("/api/health").status_code == 503

    def _expect_stall(self, kind):
        def is_alerted():
            return any(a["stall"] == kind and a["pid"] == self.process.pid for a in self.alerts)

        def is_shown():
            if kind == "worker" and not self._is_published(kind):
                kill_worker(self)
            stalls = [stall for stall in self._cli_status()["stalls"] if stall["kind"] == kind]
            health = self.client.get("/api/health")
            told = "".join(health.json()["problems"])
            return health.status_code == 503 and any(stall["message"] in told for stall in stalls)

        self.until(is_alerted, f"the {kind}'s stall is alerted")
        self.until(is_shown, f"status and health show the {kind}'s stall")
        self.seen_stalls.append(kind)

    def _is_published(self, kind):
        return any(s.kind == kind for bulletin in read_bulletins(self.lab) for s in bulletin.stalls)

    def _cli_status(self):
        printed = io.StringIO()
        with (
            redirect_stdout(printed),
            redirect_stderr(io.StringIO()),
            suppress(SystemExit),
        ):
            main(["status", "--json", "--lab", str(self.folder / "unedited.toml")])
        return json.loads(printed.getvalue())

    def _alarm(self):
        with suppress(StoreUnavailable):
            return status(self.lab, self.records)["instruments"][0]["alarm"]
        return True

    def _is_healthy(self):
        self.attend()
        return self.client.get("/api/health").status_code == 200

    # The verdict

    def judge(self):
        bench, alerts = self.bench, self.alerts
        assert all(specimen.heatings <= 1 for specimen in bench.specimens), "heated twice"
        assert bench.heated_in_blackout_s <= BLACKOUT_POLLS * service.POLL_S, "heated unrecorded"
        for trip_s in (alert["at_s"] for alert in alerts if alert["kind"] == "safety_trip"):
            until_s = min((at_s for at_s in self.confirmed_s if at_s >= trip_s), default=1e99)
            heated = [at_s for at_s in bench.switched_on_s if trip_s < at_s < until_s]
            assert not heated, "it heated after a trip, without a confirmation"
        stalled = [(a["pid"], a["stall"]) for a in alerts if a["kind"] == "stalled"]
        assert len(set(stalled)) == len(stalled), f"a stall was alerted twice: {stalled}"
        assert "a fault in" not in (self.folder / "output.txt").read_text(), "it met a bug"
        assert not any(re.search(r"unexpected \w+:", alert["message"]) for alert in alerts), alerts
        return self._judge_readings()

    def _judge_readings(self):
        """Returns how many readings of heated samples are not in the store."""
        query = sa.select(tables.samples, tables.campaigns.c.name).select_from(
            tables.samples.join(tables.runs).join(tables.campaigns)
        )
        by_run, stored = collections.defaultdict(list), {}
        for row in self.records.rows(query.order_by("run_id", "sequence")):
            by_run[row["run_id"]].append(row)
        for rows in by_run.values():
            micrograms = [round(1000 * row["mass_mg"]) for row in rows]
            sources = [
                specimen
                for specimen in self.bench.specimens
                if specimen.material == rows[0]["name"]
                and all(specimen.readings_mg & {ug - 1, ug, ug + 1} for ug in micrograms)
            ]
            assert sources, f"run {rows[0]['run_id']} has readings of another sample"
            heated = sum(row["phase"] in ("equilibrate", "measure") for row in rows)
            stored[id(sources[0])] = stored.get(id(sources[0]), 0) + heated
        lost = 0
        for specimen in self.bench.specimens:
            # A reading or two fall between a command and the record of its phase.
            lost += max(specimen.heated_readings - stored.get(id(specimen), 0) - 3, 0)
        killed = 20 * ("killed service" in self.faults)  # in the hands of the process as it died
        assert self.may_lose or lost <= killed, f"{lost} readings are lost"
        return lost


def host_night(folder, seed, postgres_url):
    """Asserts the promises of a night, and returns what it met."""
    with ExitStack() as stack:
        stack.enter_context(mock.patch("tgalife.service.status.ASKING_S", 0.5))
        night = Night(folder, seed, postgres_url, stack)
        try:
            night.play()
            lost = night.judge()
        except AssertionError as error:
            raise AssertionError(f"{night.phase}, {night.faults}: {error}") from error
        return {
            "phase": night.phase,
            "faults": night.faults,
            "rig": night.is_rig,
            "postgres": isinstance(night.store, PostgresStore),
            "delays_s": night.delays_s,
            "stalls": night.seen_stalls,
            "blackout_s": night.bench.heated_in_blackout_s,
            "heated": sum(specimen.heatings for specimen in night.bench.specimens),
            "lost": lost,
        }
