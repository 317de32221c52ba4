import re
import sys
from pathlib import Path

import pytest

from tests.nights import write_lab
from tests.rigs import rig
from tests.scripted import conversation
from tgalife import InputError, Reading
from tgalife.clock import VirtualClock
from tgalife.config.lab import load_lab
from tgalife.drivers.registry import build_driver

PAGE = Path(__file__).parents[2] / "docs" / "writing-a-driver.md"
WHOLE = """
import tgalife

class Whole(tgalife.Instrument):
    class Settings(tgalife.InstrumentSettings):
        offset_k: float

    def __init__(self, name, settings, clock):
        self.offset_k = settings.offset_k

    def read(self):
        return [tgalife.Reading(0, 25 + self.offset_k, 10)]

    connect = close = status = tare = set_gas = ramp = hold = heater_off = print
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Installs the driver that the manual shows, and loads lab files that can use it."""
    example = re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)[1]
    (tmp_path / "acme_balance.py").write_text(example + WHOLE, encoding="utf-8")
    (info := tmp_path / "acme-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[tgalife.drivers]\nacme = acme_balance:AcmeBalance\nwhole = acme_balance:Whole\n"
        "broken = acme_missing:Driver\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield lambda **settings: load_lab(write_lab(tmp_path, **settings)).instruments["tga1"]
    sys.modules.pop("acme_balance", None)


def with_balance(**balance):
    return {**rig(gas=None, thermocouple=None, port="a"), "balance": {"port": "b", **balance}}


def test_the_manuals_balance_works_in_a_rig(load):
    config = load(**with_balance(driver="acme", cell=2))
    identify = (b"ID?\n", b"ID A7\n")
    with conversation(identify, identify, identify, (b"TARE\n", b"TARED\n")):
        build_driver("tga1", config, VirtualClock()).tare()
    balance = sys.modules["acme_balance"].AcmeBalance("b", config.balance, VirtualClock())
    with conversation(identify, (b"MASS? 2\n", b"MASS +0010.2500\n")):
        assert balance.read_mass_mg() == 10.25


def test_a_whole_instrument_gets_its_own_settings(load):
    config = load(driver="whole", port="a", offset_k=2)
    assert build_driver("tga1", config, VirtualClock()).read() == [Reading(0, 27, 10)]
    assert config.connections()["tga"].port == "a"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (with_balance(driver="acmee"), "balance has driver 'acmee'; did you mean 'acme'"),
        (with_balance(driver="acme", cell="x"), "tga1.balance.cell is 'x'"),
        (with_balance(driver="whole"), "drives no balance"),
        (with_balance(driver="broken"), "acme_missing:Driver cannot be loaded"),
        (with_balance(driver="acme", port="simulator"), "has no simulator"),
        (with_balance(driver="sbi", port="simulator"), r"mixes simulated .* \(furnace\)"),
        (with_balance(driver="sbi", port="a"), "two parts at one address"),
        (with_balance(driver="sbi", mass_units="g"), "did you mean 'mass_unit'"),
        (with_balance(), "balance needs a driver; choose from mt-sics, sbi$"),
        ({"driver": "acme"}, "drives no instrument"),
        ({**rig(), "pans": 3}, "no autosampler"),
        ({**rig(), "furnace": None}, "tga1.furnace is missing"),
        ({**rig(), "gas": {"driver": "alicat", "port": "simulator"}}, "gas.flow_unit is missing"),
    ],
)
def test_bad_settings_name_the_key_and_the_remedy(load, settings, message):
    with pytest.raises(InputError, match=message):
        load(**settings)
