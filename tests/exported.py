"""Synthetic runs as exported tables, and a watched folder to drop them in."""

from datetime import timedelta

from tests.nights import campaign_text, toml
from tests.synthetic import ramp
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.acquisition.vendor.by_hand import ByHand
from tgalife.acquisition.vendor.folder import FolderWatcher
from tgalife.clock import utc_now
from tgalife.service import queue
from tgalife.service.worker import work_once
from tgalife.storage.campaigns import list_runs, recent_events


def table(rate, share=1.0):
    """`share` keeps only the start of the run."""
    curve = ramp(rate)
    rows = zip(curve.time_s, curve.temperature_k - 273.15, curve.mass_mg, strict=True)
    lines = ["{:.2f},{:.3f},{:.5f}\n".format(*row) for row in rows]
    return "".join(["time_s,temperature_c,mass_mg\n", *lines[: int(share * len(lines))]]).encode()


METHOD = {"kind": "multi-rate", "rates_k_per_min": [5, 10, 20], "from_c": 150, "to_c": 550}


def write_folder_lab(folder, **settings):
    (folder / "exports").mkdir()
    instrument = {"driver": "export-folder", "folder": "exports", **settings}
    (folder / "lab.toml").write_text(toml({"instruments": {"tga1": instrument}}))
    return folder / "lab.toml"


class Watched:
    def __init__(self, lab, store):
        self.lab, self.store, self.config = lab, store, lab.instruments["tga1"]
        self.now_s = self.ahead_h = 0
        self.restart()

    def restart(self):
        by_hand = ByHand(self.store, "tga1", self.config, self)
        self.watcher = FolderWatcher(self.store, "tga1", self.config, by_hand)

    def now(self):
        return utc_now() + timedelta(hours=self.ahead_h)

    def submit(self, method=METHOD, **keys):
        text = campaign_text(method, **keys)
        queue.submit(self.store, parse_campaign(text, "", self.lab), text, self.config, None)

    def drop(self, name, content):
        (self.config.folder / name).write_bytes(content)
        self.wait()

    def wait(self, seconds=11):
        for _ in range(2):
            self.watcher.look(self.now_s)
            self.now_s += seconds
        while work_once(self.store, self.lab):
            pass

    @property
    def runs(self):
        return [(run["label"], run["state"], run["measured"]) for run in list_runs(self.store)]

    @property
    def problems(self):
        return [e["message"] for e in recent_events(self.store, ["file_problem", "overdue"])][::-1]
