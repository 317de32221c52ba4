"""Lab, profile, campaign and rte files that between them use every released key.

Each kind of table comes with all its keys, and with only those that it needs. The listing is made
only if a command accepts every file. None of their instruments is connected to.
"""

import shutil
import tomllib
from pathlib import Path

from tests.release.commands import tgalife

FOLDER = Path(__file__).with_name("files")

_LEAST = 'name = "n"\ninstrument = "least"\nmaterial = { name = "m" }\n'
_NEEDED = {
    "multi-rate": "from_c = 200\nto_c = 600\nrates_k_per_min = [2, 5, 10]",
    "isothermal": "temperatures_c = [300, 320, 340]\nmax_hours = 4",
    "factor-jump": "from_c = 200\nto_c = 600",
    "modulated": "from_c = 200\nto_c = 600\nrate_k_per_min = 2",
    "adaptive": "from_c = 200\nto_c = 600\nbudget_h = 16",
}
_PREPARATION = """
gas = "argon"
flow_ml_per_min = 40
purge_min = 5
drying = { temperature_c = 110, duration_min = 30 }
approach_rate_k_per_min = 30
equilibrate_min = 2
sample_interval_s = 2
first_pan = 2
spare_pans = 0
stop_at_loss_percent = 50
"""
_OPTIONAL = {
    "multi-rate": "replicates = 2\nblanks = true\nclosing_hold_h = 2",
    "isothermal": "replicates = 2\nblanks = true",
    "factor-jump": """
search_rate_k_per_min = 4
band_percent_per_min = [0.1, 0.4]
jump_range_k = [5, 9]
plateau_range_min = [4, 15]
rate_precision_percent = 0.02
stop_at_precision_percent = 1
max_hours = 6
plateaus_c = [300, 308, 316]
plateau_min = 8
""",
    "modulated": "amplitude_k = 4\nperiod_s = 180",
    "adaptive": """
pans = 8
closing_hold_h = 2
max_rate_k_per_min = 15
stop_at_precision_percent = 2
""",
}


def campaign_texts():
    tables = (FOLDER / "campaign-tables.toml").read_text(encoding="utf-8")
    for kind, needed in _NEEDED.items():
        method = f'[method]\nkind = "{kind}"\n{needed}\n'
        yield _LEAST + method
        yield f"{tables}\n{method}{_PREPARATION}{_OPTIONAL[kind]}"


def list_keys(listing):
    def add(subject, text):
        listing.add_document(subject, tomllib.loads(text))

    folder = Path(shutil.copytree(FOLDER, "config"))
    for pattern, line in (("lab*", "check --lab"), ("rte*", "rte --lab config/lab.toml")):
        for path in folder.glob(pattern):
            tgalife(line, path)
            add(f"keys of {path.name}", path.read_text(encoding="utf-8"))
    for path in folder.glob("profile*"):  # checked with the lab file that names them
        add(f"keys of {path.name}", path.read_text(encoding="utf-8"))
    for text in campaign_texts():
        (folder / "campaign.toml").write_text(text, encoding="utf-8")
        tgalife("check config/campaign.toml --lab config/lab.toml")
        add("keys of a campaign file", text)
