"""python -m benchmarks.long_run: the service's memory over 30 simulated days at 9 K/day (Linux)."""

import re
import tempfile
import time
from pathlib import Path

from tests.nights import write_campaign, write_lab
from tests.processes import eventually, started
from tgalife.storage.campaigns import list_runs
from tgalife.storage.store import Store

METHOD = {"kind": "multi-rate", "rates_k_per_min": [9 / 1440, 1, 10], "from_c": 250, "to_c": 520}


def resident_mb(pid):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_lab(folder)
        with started(folder, "submit", write_campaign(folder, METHOD)) as submit:
            submit.wait()
        with Store(f"sqlite:///{folder / 'lab.db'}") as store, started(folder, "serve") as service:
            eventually(lambda: list_runs(store)[0]["samples"])
            shown = -1
            while (run := list_runs(store)[0])["state"] == "running":
                if (day := run["samples"] // 86_400) > shown:
                    shown = day
                    print(f"day {day:2}: {resident_mb(service.pid):.1f} MB", flush=True)
                time.sleep(0.5)
            print(f"{run['state']} with {run['samples']:,} readings")


if __name__ == "__main__":
    main()
