"""python -m benchmarks.live_curve: the size of a live curve, and a refresh early and late in a run."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from fastapi.testclient import TestClient

from tgalife.config.lab import Lab
from tgalife.config.web import Web
from tgalife.storage.campaigns import insert_campaign
from tgalife.storage.samples import insert_samples
from tgalife.storage.store import Store
from tgalife.web.app import create_app

READINGS, SPIKES = 2_000_000, 100
REFRESHES, NEW_ROWS = 40, 20
# Each a doubling apart, so that all stand at the same point of the envelope's cycle.
STOPS = (READINGS // 256, READINGS // 16, READINGS)


def readings():
    random = np.random.default_rng(1)
    share = np.linspace(0, 1, READINGS)
    celsius = (30 + 600 * share + random.normal(0, 0.02, READINGS)).round(3)
    mg = (10 - 9 * share**8 + random.normal(0, 0.001, READINGS)).round(4)
    spikes = np.arange(SPIKES) * (READINGS // SPIKES) + random.integers(0, 10_000, SPIKES)
    celsius[spikes[::2]] += random.choice([-5, 5], SPIKES // 2)
    mg[spikes[1::2]] += random.choice([-0.2, 0.2], SPIKES // 2)
    index = np.arange(READINGS)
    return np.column_stack((np.ones(READINGS), index + 1, index / 10, celsius, mg)), spikes / 10


def timed(client):
    start = time.perf_counter()
    response = client.get("/api/runs/1/curve").raise_for_status()
    return time.perf_counter() - start, response


def main():
    rows, spikes_s = readings()
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(store=f"sqlite:///{Path(folder, 'lab.db')}")
        with (
            Store(lab.store) as store,
            TestClient(create_app(lab, Web()), "http://localhost") as client,
        ):
            with store.write() as connection:
                insert_campaign(connection, [{"label": "long"}], name="long", definition={})

            def add(start, end):
                with store.write() as connection:
                    insert_samples(connection, list(map(tuple, rows[start:end].tolist())))

            for done, stop in zip((0, *STOPS), STOPS, strict=False):
                add(done, first := stop - REFRESHES * NEW_ROWS)
                catch_up_s, _ = timed(client)
                times_s = []
                for start in range(first, stop, NEW_ROWS):
                    add(start, start + NEW_ROWS)
                    seconds, response = timed(client)
                    times_s.append(seconds)
                sent_s = response.json()["time_s"]
                print(
                    f"{stop:>9,} readings: {len(sent_s)} points, {len(response.content) / 1000:.0f} kB, "
                    f"refresh {1000 * statistics.median(times_s):.1f} ms, "
                    f"first view of {first - done:,} rows {catch_up_s:.2f} s"
                )
    print(f"{np.isin(spikes_s, sent_s).sum()} of {SPIKES} one-reading spikes kept")


if __name__ == "__main__":
    main()
