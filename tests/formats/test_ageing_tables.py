import pytest
import xlsxwriter

from tgalife.errors import InputError
from tgalife.formats.ageing_columns import AgeingOptions
from tgalife.formats.ageing_tables import read_ageing


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (path := tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_ageing(path, AgeingOptions(**options))

    return run


@pytest.mark.parametrize(
    "text",
    [
        "temperature_c,time_h,failed\n150,336,1\n170,168,0",
        "temp,time,censored\n150,336,0\n170,168,1\n",
        "Oven test\n\nID;Temp (K);Weeks;Status\nA;423,15;2;Failed\nB;443,15;1;still running\n",
        "TempF\tDays\tFailed\n302\t14\tyes\n338\t7\tno\n",
        "Oven temperature,Time to failure,Failed\n°C,d,\n150,14,TRUE\n170,7,FALSE\n",
    ],
)
def test_spellings_of_failure_times(read, text):
    table = read(text)
    assert table.kind == "failures"
    assert table.temperatures_k == pytest.approx([423.15, 443.15])
    assert table.times_h == pytest.approx([336, 168])
    assert table.values.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("TempC,TimeH,Strength", "property"),
        ("temperature_c,time_h,Elongation at failure (%)", "property"),
        ("temperature_c,time_h,Failure strain", "property"),
        ("temperature_c,Ageing time (h),OIT (min)", "property"),
        ("temperature_c,oxygen_percent,oit_min", "induction"),
        ("temperature_c,oxygen_fraction,induction_time_min", "induction"),
        ("temperature_c,pO2 (kPa),time_min", "induction"),
        ("temperature_c,time_h,oxygen_consumption_rate", "consumption"),
    ],
)
def test_kind_follows_the_columns(read, header, kind):
    assert read(f"{header}\n150,21,30\n170,50,12\n").kind == kind


def test_a_count_repeats_its_row(read):
    assert read("temp,hours,failed,count\n150,9,0,3\n170,5,1,1\n").values.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("temp,time\n400,5\n420,3\n", "--temperature-unit"),
        ("temp,time,status\n150,5,1\n170,3,2\n", "line 3"),
        ("temp,time,status\n150,5,1\n170,3,\n", "line 3"),
        ("temp,time\n150,5\n170,-3\n", "line 3"),
        ("temp;time\n150;1.764\n170;408\n", "thousands"),
        ("temp,time,a,b\n150,5,1,2\n170,3,2,3\n", "--value-column"),
        ("temp,time,flag\n150,5,1\n170,3,0\n", "--failed-column"),
        ("material,temp,time\nA,150,5\nB,170,3\n", "several materials"),
    ],
)
def test_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_settle_doubt(read):
    options = {"temperature_column": "x", "time_column": "2", "failed_column": "z"}
    table = read("x,y,z\n400,2,1\n420,1,0\n", temperature_unit="K", time_unit="d", **options)
    assert (table.kind, table.times_h.tolist()) == ("failures", [48, 24])


def test_the_table_is_found_in_a_workbook(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        book.add_worksheet("Notes").write("A1", "Oven study")
        sheet = book.add_worksheet("Data")
        for i, row in enumerate([("Temp (°C)", "Days", "Failed"), (150, 2, True), (170, 1, False)]):
            sheet.write_row(i + 2, 1, row)
    table = read_ageing(path, AgeingOptions())
    assert (table.times_h.tolist(), table.values.tolist()) == ([48, 24], [1, 0])
