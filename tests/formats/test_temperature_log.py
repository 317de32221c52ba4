import pytest

from tgalife.errors import InputError
from tgalife.formats.options import ReadOptions
from tgalife.formats.temperature_log import read_log


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_log(tmp_path / "log.csv", ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("header", "times", "between"),
    [
        ("time_h,temperature_c", "0|1|3", ","),
        ("Timestamp,Temp (°C)", "2026-01-31T23:00:00|2026-02-01T00:00:00|2026-02-01T02:00:00", ","),
        ("When,T (°C)", "2026-03-29T00:00Z|2026-03-29T03:00+02:00|2026-03-29T05:00+02:00", ","),
        ("Datum;Zeit;Temperatur °C", "31.01.2026;23:00|01.02.2026;00:00|01.02.2026;02:00", ";"),
        ("Date\tTemp (C)", "1/2/26 11:00 PM|1/3/26 12:00 AM|1/3/26 2:00 AM", "\t"),
        ("Date\tTemp (C)", "1/2/2026 23:00|2/2/2026 00:00|2/2/2026 02:00", "\t"),
        ("Time Temp(C)", "2026-01-01 01:00|2026-01-01 02:00|2026-01-01 04:00", " "),
        ("Date Time Temp(C)", "2026-01-01 01:00|2026-01-01 02:00|2026-01-01 04:00", " "),
        ("Started 2026-01-31\nTime,Temp (C)", "23:00:00|00:00:00|02:00:00", ","),
    ],
)
def test_times_as_loggers_write_them(read, header, times, between):
    rows = [f"{time}{between}{c}" for time, c in zip(times.split("|"), (20, -5, 120), strict=True)]
    log = read("\n".join([header, *rows, ""]))
    assert log.time_s == pytest.approx([0, 3600, 10_800])
    assert log.temperature_k == pytest.approx([293.15, 268.15, 393.15])


def test_newest_first_and_decimal_commas(read):
    log = read("Tag;Temperatur (°C)\n03.01.2026;20,5\n02.01.2026;21,5\n01.01.2026;22,5\n")
    assert log.time_s == pytest.approx([0, 86_400, 172_800])
    assert log.temperature_k[0] == pytest.approx(295.65)


def test_a_gap_is_a_finding(read):
    log = read("time_h,temp_c\n" + "".join(f"{h},20\n" for h in [*range(30), 100]))
    assert [finding.code for finding in log.findings] == ["data_gap"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_h,temp\n0,20\n1,20\n", "--log-temperature-unit"),
        ("time_h,temp_c\n0,20\n2,20\n1,20\n", "line 4: time runs backwards"),
        ("time_h,temp_c\n0,20\n1,-999\n", "line 3: the temperature"),
        ("day,temp_c\n1/2/2026,20\n5/6/2026,20\n9/3/2027,20\n", "day or the month first"),
        ("day,temp_c\n2026-02-28,20\n2026-02-30,20\n", "line 3: '2026-02-30' is no date"),
    ],
)
def test_doubtful_logs_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
