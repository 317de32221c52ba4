"""Nights with random faults, and kills at random moments. Tests run a few, benchmarks many."""

import random
import sqlite3
import time
from contextlib import closing

import sqlalchemy as sa

from tests.nights import PTFE_KJ_PER_MOL, QUICK, campaign_text, night, write_campaign, write_lab
from tests.processes import eventually, started
from tests.rigs import BALANCES, FURNACES, rig
from tgalife.clock import ScaledClock
from tgalife.config.simulator import Simulator
from tgalife.simulators.bench import Bench
from tgalife.simulators.line_tga import LineTgaDevice
from tgalife.simulators.servers import serve_socket
from tgalife.storage.campaigns import list_runs
from tgalife.storage.jobs import list_results
from tgalife.storage.store import Store
from tgalife.storage.tables import samples

NOISE = ("drop", "late", "garble", "split")
BREAKDOWNS = ("unplug", "restart", "sensor_break", "stuck_heater", "dead_heater", "gas_loss")
BREAKDOWNS += ("unplug", "sensor_frozen", "overload", "jam", "empty_pan")
METHOD = QUICK | {"rates_k_per_min": [10, 20, 40], "spare_pans": 2, "purge_min": 2}
NIGHT_S = 9000


def random_faults(rng, parts):
    def fault(kind, **more):
        return {"kind": kind, "at_s": rng.uniform(1, NIGHT_S), "part": rng.choice(parts), **more}

    noise = [
        fault(rng.choice(NOISE), for_s=rng.uniform(20, 400), share=rng.uniform(0.05, 0.4))
        for _ in range(rng.randint(1, 4))
    ]
    spans_s = (3, 20, 90, 600, None)
    return noise + [
        fault(rng.choice(BREAKDOWNS), for_s=rng.choice(spans_s)) for _ in range(rng.randint(0, 2))
    ]


class Witness:
    """Notes what the bench gave out and what the driver took in."""

    CHANNELS = (("mass_mg", "read_mass_mg", 6e-3), ("temperature_c", "read_sample_c", 0.06))

    def __init__(self, n):
        self.received, self.wrong = [], []
        self._given = {field: [] for field, *_ in self.CHANNELS}
        for field, method, _ in self.CHANNELS:
            self._tap(n.bench, method, self._given[field].append)
        self._balance = n.devices.get("balance")
        self._run_id = None
        set_interval = n.station.instrument.start_readings

        def started(interval_s):  # readings belong to a run once its start is on record
            set_interval(interval_s)
            begun = {heated.run_uid for heated in n.control.latch.notes.heated.values()}
            is_run = interval_s != 1 and n.control.run_uid in begun  # the watch takes one a second
            self._run_id = n.control.live.run_id if is_run else None

        n.station.instrument.start_readings = started
        self._tap(n.station.instrument, "read", lambda readings: self._note(n, readings))

    @staticmethod
    def _tap(owner, method, listener):
        original = getattr(owner, method)

        def tapped():
            listener(value := original())
            return value

        setattr(owner, method, tapped)

    def _note(self, n, readings):
        for field, _, tolerance in self.CHANNELS:
            given = self._given[field]
            taken = [getattr(reading, field) for reading in readings]
            # A rig must give what it was told last; a buffer, the last so many in order.
            for value, truth in zip(reversed(taken), reversed(given), strict=False):
                if field == "mass_mg" and value is not None and self._balance:
                    value += self._balance.zero_mg  # a restarted balance counts from there
                if value is not None and (truth is None or abs(value - truth) > tolerance):
                    self.wrong.append((field, value, truth))
            del given[:-1]
        if (run_id := self._run_id) and run_id == n.control.live.run_id:
            self.received += [(run_id, r.temperature_c, r.mass_mg) for r in readings]


def faulty_night(folder, seed):
    """Asserts the promises of a night, and returns how the campaign ended."""
    rng = random.Random(seed)
    if seed % 2:
        settings, parts = {"timeout_s": 0.05}, [None]
    else:
        balance = rng.choice(BALANCES)
        furnace = rng.choice(FURNACES)
        settings = rig(balance, furnace, timeout_s=0.05)
        parts = [None, "balance", "furnace", "gas", "thermocouple"]
    simulator = {"seed": seed, "faults": random_faults(rng, parts)}
    with night(folder, simulator=simulator, **settings) as n:
        witness = Witness(n)
        n.run(campaign_text(METHOD))
        runs, events = n.runs, n.events
        stored = [
            (row["run_id"], row["temperature_c"], row["mass_mg"])
            for row in n.store.rows(sa.select(samples).order_by("run_id", "sequence"))
        ]
        for run in runs:
            assert run["state"] in ("completed", "failed", "aborted", "interrupted"), run
            assert run["reason"], run
            assert "unexpected" not in run["reason"], run
        assert stored == witness.received, "readings were lost or doubled"
        assert not witness.wrong, witness.wrong[:3]
        alarm = any(event["kind"] == "safety_trip" for event in events)
        heating = n.bench.setpoint_c is not None and n.bench.setpoint_c > 60
        stuck = n.bench.suffers("stuck_heater") and n.bench.furnace_c > 150
        assert alarm or not (heating or stuck), "the furnace heats, and nobody was told"
        for result in list_results(n.store):
            error = result["activation_energy_kj_per_mol"]["value"] / PTFE_KJ_PER_MOL - 1
            doubts = [f for f in result["findings"] if f["severity"] != "note"]
            assert abs(error) < 0.05 or doubts, f"E is off by {error:.0%} in silence"
        return n.row["state"], alarm, heating


def killed_night(folder, seed):
    """Kill a real `run` at a random moment, then serve. Returns the host seconds that were lost."""
    speed, rng = 400, random.Random(seed)
    bench = Bench(Simulator(seed=seed), ScaledClock(speed))
    device = LineTgaDevice(bench, speed)
    method = METHOD | {"sample_interval_s": 20, "rates_k_per_min": [10, 20, 40, 80]}
    with serve_socket(device) as address, Store(f"sqlite:///{folder / 'lab.db'}") as store:
        write_lab(folder, port=address, load_temperature_c=95)
        with started(folder, "run", write_campaign(folder, method)) as process:
            eventually(lambda: list_runs(store))
            time.sleep(rng.uniform(0, 12))
            process.kill()
            killed_s = bench.clock.monotonic()
        with closing(sqlite3.connect(folder / "lab.db")) as raw:
            assert raw.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        with started(folder, "serve"):
            (result,) = eventually(lambda: list_results(store), timeout_s=120)
        runs = list_runs(store)
        cut = [run for run in runs if run["state"] != "completed"]
        assert [run["state"] for run in cut] in ([], ["interrupted"]), runs
        assert len({run["pan"] for run in runs}) == len(runs), "a sample was heated twice"
        assert len(result["runs"]) == 4
        assert bench.setpoint_c is None
        if not cut or not cut[0]["samples"]:
            return None  # between two runs
        query = sa.select(samples).where(samples.c.run_id == cut[0]["id"]).order_by("sequence")
        rows = store.rows(query)
        assert len(rows) == cut[0]["samples"]
        last = f",{rows[-1]['temperature_c']:.3f},{rows[-1]['mass_mg']:.5f},"
        (line,) = (line for line in device._readings if last in line)
        return (killed_s - float(line.split(",")[1])) / speed
