"""python -m benchmarks.many_instruments [sqlite|postgresql] [SECONDS] [OUTAGE_S]

100 simulated instruments at 10 readings a second in real time, with the dashboard polled and a
worker busy. With OUTAGE_S, PostgreSQL is stopped for so long in the middle.
"""

import socket
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from tests.exported import table
from tests.nights import QUICK, campaign_text, toml
from tests.postgres import Postgres
from tests.processes import eventually, started
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.acquisition.vendor.intake import Export
from tgalife.clock import ScaledClock
from tgalife.config.lab import load_lab
from tgalife.config.simulator import Simulator
from tgalife.formats.reader import read_bytes
from tgalife.service import queue
from tgalife.service.importing import import_files
from tgalife.simulators.bench import Bench
from tgalife.simulators.line_tga import LineTgaDevice
from tgalife.simulators.servers import serve_socket
from tgalife.storage import jobs
from tgalife.storage.campaigns import list_runs
from tgalife.storage.store import Store, StoreUnavailable
from tgalife.storage.tables import samples

INSTRUMENTS, INTERVAL_S = 100, 0.1
METHOD = QUICK | {"sample_interval_s": INTERVAL_S, "purge_min": 0.1}


class Timed(LineTgaDevice):
    """Notes when a run's readings begin; the nth is then taken n intervals later."""

    began_s = None

    def answer(self, request):
        if request.startswith(b"DATA:INT"):
            self.began_s = time.monotonic()
        return super().answer(request)


def keep_busy(store, port, stop, counts):
    while not stop.wait(0.5):
        with suppress(StoreUnavailable, OSError):
            if sum(job["state"] == "planned" for job in jobs.jobs_of(store, 1)) < 3:
                jobs.add_job(store, 1, {})
            for route in ("status", "runs"):
                urllib.request.urlopen(f"http://127.0.0.1:{port}/api/{route}", timeout=20).read()
                counts["polls"] += 1


def watch(store, devices, seconds, outage):
    """The delay of each reading, from being taken to being seen in the store."""
    delays_s, seen, end_s = [], {}, time.monotonic() + seconds
    while time.monotonic() < end_s:
        if outage and end_s - time.monotonic() < seconds * 2 / 3:
            outage = outage()
        with suppress(StoreUnavailable):
            runs = [run for run in list_runs(store) if run["state"] == "running"]
            now_s = time.monotonic()
            for run in runs:
                fresh = np.arange(seen.get(run["id"], run["samples"]), run["samples"]) + 1
                delays_s.append(now_s - devices[run["instrument"]].began_s - INTERVAL_S * fresh)
                seen[run["id"]] = run["samples"]
        time.sleep(0.1)
    return np.concatenate(delays_s)


def main(database="sqlite", seconds=300, outage_s=0):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(Postgres()) if database == "postgresql" else None
        devices = {
            f"tga{n}": Timed(Bench(Simulator(seed=n), ScaledClock(1))) for n in range(INSTRUMENTS)
        }
        instruments = {
            name: {
                "driver": "line-tga",
                "port": stack.enter_context(serve_socket(device)),
                "max_temperature_c": 900,
            }
            for name, device in devices.items()
        }
        (folder / "lab.toml").write_text(
            toml({"store": server and server.new_database(), "instruments": instruments})
        )
        lab = load_lab(folder / "lab.toml")
        store = stack.enter_context(Store(lab.store))
        import_files(
            store,
            [Export(str(r), table(r), read_bytes(table(r), str(r))) for r in (2, 5, 10)],
            "busy",
        )
        for name, config in lab.instruments.items():
            text = campaign_text(METHOD, instrument=name)
            queue.submit(store, parse_campaign(text, name, lab), text, config, None)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]

        def outage():
            server.stop()
            time.sleep(float(outage_s))
            server.start()

        stop, counts = threading.Event(), {"polls": 0}
        with started(folder, "serve", "--port", port):
            eventually(
                lambda: sum(run["state"] == "running" for run in list_runs(store)) == INSTRUMENTS,
                180,
            )
            threading.Thread(
                target=keep_busy, args=(store, port, stop, counts), daemon=True
            ).start()
            delays_s = watch(store, devices, float(seconds), float(outage_s) and outage)
            stop.set()
        columns = (sa.func.count().label("rows"), sa.func.max(samples.c.time_s).label("last_s"))
        columns += (sa.func.count(samples.c.time_s.distinct()).label("times"),)
        stored = store.rows(
            sa.select(*columns).where(samples.c.run_id > 3).group_by(samples.c.run_id)
        )
        lost = sum(round(row["last_s"] / INTERVAL_S) + 1 - row["times"] for row in stored)
        doubled = sum(row["rows"] - row["times"] for row in stored)
        reasons = {
            run["reason"]
            for run in list_runs(store)
            if run["state"] not in ("planned", "completed")
        }
        print(
            f"{len(stored)} runs, {sum(r['rows'] for r in stored):,} readings: {lost} lost, {doubled} doubled"
        )
        print(
            f"{np.mean(delays_s < 1):.2%} within a second; 99 % within {np.quantile(delays_s, 0.99):.2f} s"
        )
        print(
            f"{counts['polls']} polls, {len(jobs.list_results(store))} analyses; ended as {reasons}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
