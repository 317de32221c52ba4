"""Columns and layouts that are not the usual three."""

import gzip
import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests import layouts
from tests.formats import test_vendors
from tests.formats.test_reader import codes, parse
from tests.layouts import beside, run, text
from tgalife.errors import InputError
from tgalife.formats.dates import day_of
from tgalife.formats.jcamp_numbers import ordinates
from tgalife.formats.rates import rate_in
from tgalife.kinetics.curves.segments import find_segments, main_segment

MINUTES, CELSIUS, LEFT = run(10)
CONVERSION = (1 - LEFT) / 0.8
LATE = datetime.fromisoformat("2024-03-25 23:40")


def assert_run(curve, left=None):
    minutes, celsius, own_left = run(10, len(curve))
    np.testing.assert_allclose(curve.time_s, 60 * minutes, atol=0.01)
    np.testing.assert_allclose(curve.temperature_k, celsius + 273.15, atol=1e-3)
    expected = own_left if left is None else left
    np.testing.assert_allclose(curve.mass_mg / curve.mass_mg[0], expected, atol=1e-5)


def with_column(heading, values):
    return text([("time_min", "temp_c", heading), *beside(MINUTES, CELSIUS, values)])


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        *((name, CONVERSION) for name in ("alpha", "α", "Conversion [-]", "Umsatz")),
        ("Degree of conversion (%)", 100 * CONVERSION),
        ("conversion", 100 * CONVERSION),
    ],
)
def test_conversion(heading, values):
    curve = parse(with_column(heading, values))
    assert_run(curve, 1 - CONVERSION)
    assert (codes(curve), curve.mass_mg[0]) == (["conversion-only"], 100)


def test_any_column_may_be_called_the_conversion():
    curve = parse(with_column("X", CONVERSION), mass_column="X", mass_unit="conversion")
    assert_run(curve, 1 - CONVERSION)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        *((name, 1 - LEFT) for name in ("1-m/m0", "1 − m/m₀ [-]", "(m0-m)/m0", "Mass loss (-)")),
        *((name, LEFT) for name in ("m/m0", "Normalised mass (W/W0)", "Mass fraction")),
        ("1 - m/m0 (%)", 100 - 100 * LEFT),
        ("Weight", 100 * LEFT),
    ],
)
def test_shares_of_the_first_mass(heading, values):
    curve = parse(with_column(heading, values))
    assert_run(curve)
    assert (codes(curve), curve.mass_mg[0], curve.info.mass_is_relative) == ([], 100, True)


def test_a_mass_is_preferred_to_a_conversion():
    rows = beside(MINUTES, CELSIUS, CONVERSION, 100 * LEFT, np.gradient(CONVERSION))
    assert_run(parse(text([("t (min)", "T (°C)", "alpha", "TG (%)", "dalpha/dt"), *rows])))


@pytest.mark.parametrize(
    "form",
    [
        "%H:%M:%S",
        "%H:%M:%S,000",
        "%I:%M:%S %p",
        "%Y-%m-%dT%H:%M:%SZ",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%y %X",
        "%d-%b-%Y %X",
        "%B %d, %Y %X",
    ],
)
def test_clock_times_past_midnight(form):
    curve = parse(layouts.clocked(lambda s: (LATE + timedelta(seconds=s)).strftime(form)))
    assert_run(curve)
    assert codes(curve) == []


@pytest.mark.parametrize("separator", [";", " "])
def test_a_date_and_a_time_in_columns_of_their_own(separator):
    table = layouts.clocked(lambda s: (LATE + timedelta(seconds=s)).strftime("%d/%m/%Y;%X"))
    assert_run(parse(f"Date;{table}".replace(";", separator)))


def test_two_parts_may_be_minutes_or_hours():
    table = layouts.clocked(lambda s: f"{s // 60:.0f}:{s % 60:02.0f}")
    with pytest.raises(InputError, match="--time-unit min or h"):
        parse(table)
    assert_run(parse(table, time_unit="min"))
    assert_run(parse(table.replace("Time", "Time (mm:ss)")))
    assert parse(table.replace("Time", "Time (hh:mm)")).time_s[-1] == 57 * 3600


def test_elapsed_time_is_preferred_to_a_coarser_clock():
    stamps = [f"09:{minutes:02.0f}" for minutes in MINUTES]
    rows = beside(stamps, MINUTES, CELSIUS, 10 * LEFT)
    assert_run(parse(text([("Time", "Elapsed (min)", "T (°C)", "m (mg)"), *rows])))


def test_durations_in_a_workbook(tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "run.xlsx") as book:
        sheet, elapsed = book.add_worksheet(), book.add_format({"num_format": "[h]:mm:ss"})
        sheet.write_row(0, 0, ["Time", "T (°C)", "Mass (mg)"])
        for number, (minutes, celsius, left) in enumerate(beside(*run(10, 115)), start=1):
            sheet.write(number, 0, minutes / 1440, elapsed)
            sheet.write_row(number, 1, [celsius, 10 * left])
    assert_run(parse((tmp_path / "run.xlsx").read_bytes()))


def test_a_rate_stands_in_for_time_where_cooling_follows():
    celsius = np.r_[CELSIUS, 30 + 570 * 0.9 ** np.arange(1, 30)]
    table = text([("T (°C)", "Mass (mg)"), *beside(celsius, np.r_[10 * LEFT, [2.0] * 29])])
    curve = parse(table, rate_k_per_min=10)
    np.testing.assert_allclose(curve.time_s[:120], 60 * MINUTES, atol=1e-3)
    assert (len(curve), "cooling" in curve.info.assumptions[-1]) == (149, True)
    with pytest.raises(InputError, match="not one rising ramp"):
        parse(table + "400,2\n450,2\n", rate_k_per_min=10)


@pytest.mark.parametrize("error", ["#DIV/0!", "#WERT!", "#NAME?", "inf", "-1.#IND", "#NV"])
def test_an_error_cell_in_the_first_row_is_as_in_any_other(error):
    rows = [["t (min)", "T (°C)", "m (mg)", "DTG"], *map(list, beside(*run(10), LEFT))]
    rows[1][3] = error
    assert_run(parse(text(rows)))
    rows[1][2] = error
    curve = parse(text(rows))
    assert (len(curve), codes(curve)[0][:4]) == (119, "rows")


@pytest.mark.parametrize(("has_units", "zero_mg"), [(True, 0), (False, 0), (True, 60), (True, -35)])
def test_setaram(has_units, zero_mg):
    curve = parse(layouts.setaram(has_units, zero_mg).encode("utf-16"))
    assert_run(curve)
    assert (curve.mass_mg[0], curve.info.sample_name, curve.info.run_on) == (
        10,
        "PA 6",
        "2024-03-25",
    )
    assert codes(curve) == (["mass-contradicted"] if zero_mg else [])


def test_fixed_widths_with_blanks_in_the_headings():
    table = layouts.setaram(zero_mg=10).partition("\n\nIndex")[2]
    assert_run(parse(f"Index{table}"))


def ntuples(table):
    head = "##TITLE=PA 6\n##JCAMP-DX=6.00\n##NTUPLES=TGA\n##VAR_NAME= Time, Weight, Temperature\n"
    head += "##SYMBOL= X, Y, T\n##UNITS= MINUTES, mg, °C\n##FACTOR= 1, 0.000001, 1\n"
    head += "##FIRST= 0,,\n##LAST= 57,,\n##VAR_DIM= 120, 120, 120\n"
    return f"{head}{table}##END NTUPLES=TGA\n##END=\n"


def test_jcamp_blocks_tuples_and_pages():
    counts = (1e7 * LEFT).round()
    tuples = f"##DATA TABLE= (XYT..XYT), PEAKS\n{text(beside(MINUTES, counts, CELSIUS), ' ')}"
    pages = "".join(
        f"##PAGE= N={symbol}\n##DATA TABLE= (X++({symbol}..{symbol})), XYDATA\n"
        + text(([0, *row] for row in values.reshape(-1, 6).tolist()), " ")
        for symbol, values in (("Y", counts), ("T", CELSIUS))
    )
    for file in layouts.jcamp(), ntuples(tuples), ntuples(pages):
        curve = parse(file)
        assert_run(curve)
        assert (curve.mass_mg[0], curve.info.sample_name, codes(curve)) == (10, "PA 6", [])
    assert "file-truncated" in codes(parse(ntuples(tuples)[:-500]))
    with pytest.raises(InputError, match="no TGA curve"):
        parse(layouts.jcamp().replace("Value [mg]", "ABSORBANCE"))


def test_a_jcamp_table_without_units_reads_once_they_are_given():
    head = "##TITLE=\n##JCAMP-DX=4.24\n##XUNITS=\n##YUNITS=\n##PEAK TABLE=(XY..XY)\n"
    file = f"{head}{text(beside(CELSIUS, 100 * LEFT), '  ')}##END"
    with pytest.raises(InputError) as refusal:
        parse(file)
    assert list(dict(refusal.value.options)) == ["--rate", "--temperature-unit", "--mass-unit"]
    curve = parse(file, temperature_unit="C", mass_unit="%", rate_k_per_min=10)
    assert_run(curve)
    assert codes(curve) == []


def test_compressed_jcamp_numbers():
    values = [1, 2, 3, 3, 2, 1, 0, -1, -2, -13]
    assert ordinates("1 1+2+3+3+2+1+0-1-2-13", "") == values
    assert ordinates("1ABCCBA@aba3", "") == values
    assert ordinates("1AJT%jT\n6AjUj1\n10a3", "") == values
    with pytest.raises(InputError, match="fails its check"):
        ordinates("1AJT%jT\n6BjUj1", "")
    with pytest.raises(InputError, match="more rows than the limit"):
        ordinates("1As99999999", "")


@pytest.mark.parametrize(
    "names",
    [
        ("Schrittzeit", "Zeit", "Masse", "Temperatur", "Zieltemperatur"),
        ("Temps de l'étape", "Temps", "Poids", "Température", "Température de consigne"),
        ("ステップ時間", "時間", "重量", "温度", "設定温度"),
    ],
)
def test_trios_json_in_other_languages_and_gzipped(names):
    document = json.loads(test_vendors.trios_json())
    results = document["Results"]["Processed"]
    results["ColumnHeaders"] = {"Set": {"Unit": {"Name": "°C"}}} | results["ColumnHeaders"]
    for key, name in zip(("Step time", "Time", "Weight", "Temperature", "Set"), names, strict=True):
        results["ColumnHeaders"][key]["DisplayName"] = name
    results["Rows"] = [row | {"Set": 500} for row in results["Rows"]]
    packed = gzip.compress(json.dumps(document).encode())
    test_vendors.assert_whole(parse(packed))
    with pytest.raises(InputError, match="cut short"):
        parse(packed[:-20])


def test_a_form_feed_costs_no_row():
    lines = test_vendors.universal_with_form_feed(".")
    at = lines.index("\f")
    lines[at : at + 3] = ["\f" + lines[at + 2]]
    test_vendors.assert_whole(parse("\n".join([*lines, ""])))


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        *((name, 2.5) for name in ("2.5 K/min", "PE_2p5Kmin", "2,5 °C min-1", "β = 2.5", "2.5K")),
        *(
            (name, None)
            for name in ("Sheet1", "300 °C", "PA6", "30 min", "5 and 10K or 20K", "K/min")
        ),
    ],
)
def test_rates_in_names(name, rate):
    assert getattr(rate_in(name, ""), "k_per_min", None) == rate


@pytest.mark.parametrize(
    ("stamp", "day"),
    [
        *(
            (one, "2024-03-05")
            for one in ("5-Mrz-24", "05.03.2024", "3/5/2024 1:00 PM", "2024-03-05T1")
        ),
        *((one, None) for one in ("3/5/2024", "31.02.2024", "soon", None)),
    ],
)
def test_dates(stamp, day):
    assert day_of(stamp) == day


def test_a_gap_in_the_first_row_of_clock_times_is_reported():
    table = layouts.clocked(lambda s: (LATE + timedelta(seconds=s)).strftime("%X"))
    assert codes(parse(table.replace(";30.000000;", ";;"))) == ["rows-incomplete"]


def test_a_stray_word_does_not_shift_fixed_width_headings():
    with pytest.raises(InputError, match="--time-column"):
        parse(layouts.setaram(zero_mg=10).replace("TG (mg)", "TG (mg) checked"))


def as_percent(shares, form="{:.5f}%"):
    return [form.format(100 * share) for share in shares]


@pytest.mark.parametrize("heading", ["Mass", "Mass (%)", "m/m0", "Weight fraction"])
@pytest.mark.parametrize("form", ["{:.5f}%", "{:.5f} %", '"{:.5f}%"'])
def test_cells_with_a_percent_sign(heading, form):
    curve = parse("Sample name,30%\n" + with_column(heading, as_percent(LEFT, form)))
    assert_run(curve)
    assert (curve.mass_mg[0], curve.info.sample_name, codes(curve)) == (100, "30%", [])


def test_percent_signs_after_decimal_commas_and_on_a_conversion():
    table = with_column("Mass", as_percent(LEFT, "{:.5f}\u00a0%"))
    assert_run(parse(table.replace(",", ";").replace(".", ",").replace("\n", "\r\n")))
    assert_run(parse(with_column("alpha", as_percent(CONVERSION))), 1 - CONVERSION)


def test_percent_signs_under_a_heading_in_mg_are_never_mg():
    assert parse(with_column("Mass (mg)", as_percent(LEFT))).info.mass_is_relative
    with pytest.raises(InputError, match="--mass-unit"):
        parse(with_column("Mass (mg)", as_percent(10 * LEFT)))


@pytest.mark.parametrize("tiny", ["2e-312", "1e-300", "1e-20"])
def test_stamps_a_hair_apart_are_the_same(tiny):
    minutes = ["0", tiny, *MINUTES[2:]]
    curve = parse(text([("time_min", "temp_c", "mass_mg"), *beside(minutes, CELSIUS, 10 * LEFT)]))
    assert main_segment(find_segments(curve)).rate_k_per_min == pytest.approx(10, rel=0.01)
    minutes = [f"{row * float(tiny)}" for row in range(120)]
    with pytest.raises(InputError, match="time never advances"):
        parse(text([("time_min", "temp_c", "mass_mg"), *beside(minutes, CELSIUS, 10 * LEFT)]))
