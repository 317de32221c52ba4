import zlib

import pytest

from tests.scripted import CONNECTION, conversation
from tgalife.config.profile import load_profile
from tgalife.drivers.errors import InstrumentError, InstrumentRestarted, LinkError
from tgalife.drivers.instrument import Reading
from tgalife.drivers.line_tga import LineTgaDriver
from tgalife.errors import InputError

PROBE = (b"*IDN?\n", b"a,b,c,d\n")
OTHER_DIALECT = r"""
terminator = "\r\n"
identify = { send = "ID", reply = 'ID=.*' }
status = { send = "ST", reply = 'H(?P<heater>\d)', heater_off = ["0"] }
stop = { send = "X" }
tare = { send = "T" }
gas = { send = "G {gas}" }
ramp = { send = "R {to_k:.0f} {rate_k_per_s:.2f}" }
hold = { send = "H {at_k:.0f}" }

[fetch]
send = "F{next_sequence}"
reply = '\[(?P<readings>.*)\]'
separator = "|"
reading = '(?P<mass_ug>\S+) (?P<temperature_k>\S+) (?P<time_min>\S+) #(?P<sequence>\d+)'
"""


def page(body):
    text = f"DATA {body}*".encode()
    return text + f"{zlib.crc32(text):08X}\n".encode()


@pytest.fixture
def tga():
    return LineTgaDriver("tga", CONNECTION, load_profile(None))


def test_a_failed_page_loses_and_doubles_nothing(tga):
    first = (b"DATA:SINCE? 0\n", page("1,2 1,1.0,30,9.5,31,NAN,50"))
    second = page("1,2 2,2.0,30,9.9E37,31,32,50")
    garbled = (b"DATA:SINCE? 1\n", second.replace(b",30,", b",80,"))
    with conversation(PROBE, first, garbled, PROBE, first, (b"DATA:SINCE? 1\n", second)):
        with pytest.raises(LinkError):
            tga.read()
        assert tga.read() == [Reading(1, 30, 9.5, 31, None, 50), Reading(2, 30, None, 31, 32, 50)]


def test_a_restart_is_noticed(tga):
    with conversation(PROBE, *[(b"DATA:SINCE? 0\n", page(f"{boot},0 ")) for boot in (1, 2)]):
        tga.read()
        with pytest.raises(InstrumentRestarted):
            tga.read()


def test_a_refusal_is_quoted(tga):
    with (
        conversation(PROBE, (b"PAN:LOAD 3\n", b"ERR 221 too hot\n")),
        pytest.raises(InstrumentError, match="refused 'PAN:LOAD 3': ERR 221 too hot"),
    ):
        tga.load_pan(3)


def test_a_profile_alone_adapts_the_driver_to_other_commands_and_units(tmp_path):
    (path := tmp_path / "other.toml").write_text(OTHER_DIALECT)
    tga = LineTgaDriver("tga", CONNECTION, load_profile(path))
    with conversation(
        (b"ID\r\n", b"ID=7\r\n"),
        (b"R 773 0.10\r\n",),
        (b"F1\r\n", b"[9500 373.15 0.5 #1]\r\n"),
        (b"ST\r\n", b"H1\r\n"),
    ):
        tga.ramp(500, 6)
        assert tga.read() == [Reading(30, 100, 9.5)]
        assert tga.status().heater_on


def test_a_profiles_mistakes_are_reported_before_any_use(tmp_path):
    (path := tmp_path / "other.toml").write_text(
        OTHER_DIALECT.replace("{at_k", "{kelvin").replace("<heater>", "<h>").replace("ID=.*", "(")
    )
    with pytest.raises(InputError, match=r"(?s)3 problems.*identify.*<heater>.*\{at_c\}"):
        load_profile(path)
