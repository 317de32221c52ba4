"""python -m benchmarks.live_curve: the size of a live curve, and a refresh early and late in a run."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.served import served
from tgalife.config.lab import Lab
from tgalife.storage.campaigns import insert_campaign
from tgalife.storage.samples import insert_samples
from tgalife.storage.store import Store

READINGS, SPIKES = 2_000_000, 100
REFRESHES, NEW_ROWS = 40, 20
# By run. They differ by powers of two, so that all keep as many stretches.
LENGTHS = {1: READINGS // 256, 2: READINGS // 16, 3: READINGS}


def readings():
    random = np.random.default_rng(1)
    share = np.linspace(0, 1, READINGS)
    celsius = (30 + 600 * share + random.normal(0, 0.02, READINGS)).round(3)
    mg = (10 - 9 * share**8 + random.normal(0, 0.001, READINGS)).round(4)
    spikes = np.arange(SPIKES) * (READINGS // SPIKES) + random.integers(0, 10_000, SPIKES)
    celsius[spikes[::2]] += random.choice([-5, 5], SPIKES // 2)
    mg[spikes[1::2]] += random.choice([-0.2, 0.2], SPIKES // 2)
    index = np.arange(READINGS)
    return np.column_stack((index + 1, index / 10, celsius, mg)), spikes / 10


def timed(client, run_id):
    start = time.perf_counter()
    response = client.get(f"/api/runs/{run_id}/curve").raise_for_status()
    return time.perf_counter() - start, response


def add(store, run_id, rows):
    with store.write() as connection:
        insert_samples(connection, [(run_id, *row) for row in rows.tolist()])


def measure(store, client):
    """Runs of three lengths are refreshed in turn, so that the host's load falls on all alike."""
    rows, spikes_s = readings()
    with store.write() as connection:
        insert_campaign(connection, [{"label": "run"}] * len(LENGTHS), name="long", definition={})
    for run_id, length in LENGTHS.items():
        add(store, run_id, rows[: length - REFRESHES * NEW_ROWS])
    first_s = {run_id: timed(client, run_id)[0] for run_id in LENGTHS}
    refreshes = {run_id: [] for run_id in LENGTHS}
    for left in range(REFRESHES * NEW_ROWS, 0, -NEW_ROWS):
        for run_id, length in LENGTHS.items():
            add(store, run_id, rows[length - left :][:NEW_ROWS])
            refreshes[run_id].append(timed(client, run_id))
    for run_id, length in LENGTHS.items():
        times_s, (*_, last) = zip(*refreshes[run_id], strict=True)
        sent_s = last.json()["time_s"]
        spikes = np.isin(spikes_s[spikes_s <= sent_s[-1]], sent_s)
        print(
            f"{length:>9,} readings: {len(sent_s)} points, {len(last.content) / 1000:.0f} kB, "
            f"{spikes.sum()} of {len(spikes)} spikes, first view {first_s[run_id]:.2f} s, "
            f"refresh {1000 * statistics.median(times_s):.1f} ms"
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(store=f"sqlite:///{Path(folder, 'lab.db')}")
        with Store(lab.store) as store, served(lab) as client:
            measure(store, client)


if __name__ == "__main__":
    main()
