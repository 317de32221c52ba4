"""Files that hold several runs."""

import random

import numpy as np
import pytest

import tgalife
from tests import layouts
from tests.formats.test_vendors import xlsx
from tests.layouts import MASSES_MG, RATES, beside, run, text
from tgalife.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "runs"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tgalife.read_runs(path, **options)

    return read


def codes(curves):
    return [finding.code for curve in curves for finding in curve.info.findings]


def assert_runs(curves, rates=RATES):
    assert len(curves) == len(rates)
    for curve, rate in zip(curves, rates, strict=True):
        minutes, celsius, left = run(rate, len(curve))
        np.testing.assert_allclose(curve.time_s, 60 * minutes, atol=1e-3)
        np.testing.assert_allclose(curve.temperature_k, celsius + 273.15, atol=1e-5)
        np.testing.assert_allclose(curve.mass_mg / curve.mass_mg[0], left, atol=1e-6)
    assert len({curve.source for curve in curves}) == len(curves)


def unpadded(table):
    return "".join(line.rstrip(",") + "\n" for line in table.splitlines())


def sorted_by_temperature(table):
    names, *rows = table.splitlines(keepends=True)
    return "".join([names, *sorted(rows, key=lambda row: float(row.split(",")[1]))])


def keyed_once(table):
    rows = [line.split(",") for line in table.splitlines()]
    pairs = zip(rows, [[None], *rows], strict=False)
    return text(["" if row[0] == above[0] else row[0], *row[1:]] for row, above in pairs)


LEFT = [100 * run(rate)[2] for rate in RATES]
CELSIUS = run(5)[1]
FILES = {
    "sheets": xlsx(layouts.sheets()),
    "sheets without time": xlsx(layouts.sheets(has_time=False)),
    "blocks": layouts.blocks(),
    "percent signs": text(
        [
            ["T (°C)", *(f"{rate} K/min" for rate in RATES)],
            *beside(CELSIUS, *([f"{value:.5f}%" for value in left] for left in LEFT)),
        ]
    ),
    "blanks after commas and in names": layouts.long("Run", "run {}", True).replace(",", ", "),
    "blocks by name": layouts.blocks(title="lot {}x"),
    "blocks without time": layouts.blocks(has_time=False),
    "blocks with short rows": unpadded(layouts.blocks()),
    "blocks, the longest last": layouts.blocks(lengths=(90, 120, 150)),
    "blocks in a workbook": xlsx({"All": [r.split(",") for r in layouts.blocks().splitlines()]}),
    "pairs as pandas numbers them": text(
        [
            ["T (°C)", "TG (%)", "T (°C).1", "TG (%).1", "T (°C).2", "TG (%).2"],
            ["", "5 K/min", "", "10 K/min", "", "20 K/min"],
            *beside(*(column for left in LEFT for column in (CELSIUS, left))),
        ]
    ),
    "temperatures, then masses": text(
        [
            ["T1/°C", "T2/°C", "T3/°C", "m_5K/%", "m_10K/%", "m_20K/%"],
            *beside(CELSIUS, CELSIUS, CELSIUS, *LEFT),
        ]
    ),
    "rates in a row": text(
        [["Temp (°C)", *["Mass (%)"] * 3], ["Heating rate", *RATES], *beside(CELSIUS, *LEFT)]
    ),
    "long": layouts.long(),
    "long, with time": layouts.long("run", "r{}x", has_time=True),
    "long, named by rate": layouts.long("Sample", "PA6_{}Cmin"),
    "long, sorted": sorted_by_temperature(layouts.long("β")),
    "long, keyed once": keyed_once(layouts.long("beta")),
    "comparison": layouts.comparison(),
}
HEADINGS = ["Weight {} K/min (%)", "{} K/min", "{}°C/min (%)", "TG (%) β={}", "mass_{}Kmin_pct"]
HEADINGS += ["Mass ({} K min⁻¹) [%]", "PA6 {}Cpm", "Mass/% {} K/min", "Weight (%) at {} ℃/min"]
FILES |= {f"wide: {heading}": layouts.wide(heading) for heading in HEADINGS}


@pytest.mark.parametrize("name", FILES)
def test_every_run_is_read(read, name):
    curves = read(FILES[name])
    assert_runs(curves)
    assert codes(curves) == []


@pytest.mark.parametrize("name", [name for name in FILES if isinstance(FILES[name], str)][:14])
def test_damage_is_read_or_refused(read, name):
    for seed in range(15):
        chance, data = random.Random(seed), bytearray(FILES[name].encode())
        data[chance.randrange(chance.choice((300, len(data))))] = chance.choice(b',\n"x 0\t')
        try:
            curves = read(bytes(data))
        except InputError:
            continue
        assert len(curves) >= len(RATES) or codes(curves)


def test_a_rate_from_a_name_is_listed_as_assumed(read):
    first = read(FILES["sheets without time"])[0]
    assert any('5 K/min, as in the sheet\'s name "5 K min"' in a for a in first.info.assumptions)
    assert any("No run was found on the sheet(s) Notes" in a for a in first.info.assumptions)


def test_each_compared_run_has_its_own_header(read):
    curves = read(FILES["comparison"])
    assert [curve.info.part for curve in curves] == ["pa1", "pa2", "pa3"]
    assert [curve.mass_mg[0] for curve in curves] == pytest.approx(MASSES_MG)


def test_rates_and_masses_are_given_run_by_run(read):
    table = layouts.wide("Mass {} (%)")
    with pytest.raises(InputError, match="--rate"):
        read(table)
    curves = read(table, rate_k_per_min=RATES, sample_mass_mg=np.array(MASSES_MG))
    assert_runs(curves)
    assert [curve.mass_mg[0] for curve in curves] == pytest.approx(MASSES_MG)
    with pytest.raises(InputError, match="3 runs but 2 of --rate"):
        read(table, rate_k_per_min=[5, 10])


def test_one_rate_does_not_overrule_those_that_the_runs_name(read):
    assert_runs(read(FILES["long"], rate_k_per_min=10))


def test_a_mass_column_or_a_sheet_chooses_one_run(read):
    assert_runs(read(FILES["blocks"], mass_column=8), [10])
    assert_runs(read(layouts.wide(), mass_column=4), [20])
    assert_runs(read(FILES["sheets"], sheet="20 k min"), [20])


def test_replicates_under_one_rate_are_told_apart(read):
    names, *rows = layouts.long("rate").splitlines(keepends=True)
    again = [row.replace("20.000000\n", "20.100000\n") for row in rows[:120]]
    curves = read("".join([names, *rows[:120], *again, *rows[120:]]))
    assert [curve.info.part for curve in curves] == [
        "5 K/min #1",
        "5 K/min #2",
        "10 K/min",
        "20 K/min",
    ]


@pytest.mark.parametrize("measured_rate", [False, True])
def test_a_rate_column_does_not_split_the_steps_of_one_run(read, measured_rate):
    minutes = np.arange(200.0) / 4
    rates = np.where(minutes < 20, 5.0, 10.0) + measured_rate * np.sin(minutes) / 100
    rows = beside(minutes, 30 + np.cumsum(rates) / 4, 10 - minutes / 10, rates)
    (curve,) = read(text([("time_min", "temp_c", "mass_mg", "Ramp rate (K/min)"), *rows]))
    assert len(curve) == 200


def test_a_run_that_cannot_be_read_is_not_lost_in_silence(read):
    book = layouts.sheets()
    book["10 K min"][50] = (0.1, 300, 5)
    curves = read(xlsx(book))
    assert_runs(curves, (5, 20))
    assert codes(curves) == ["run-unread"]
    assert "sheet 10 K min, line 51: time runs backwards" in curves[0].info.findings[0].message


def test_a_sheet_that_repeats_the_runs_is_left_out(read):
    every = [row.split(",") for row in layouts.wide().splitlines()]
    curves = read(xlsx(layouts.sheets() | {"Plot": every}))
    assert_runs(curves)
    assert sum("repeats" in assumption for assumption in curves[0].info.assumptions) == 3


def test_a_sheet_named_for_another_rate_is_doubted(read):
    book = layouts.sheets()
    book["2 K min"] = book.pop("20 K min")
    curves = read(xlsx(book))
    assert_runs(curves)
    assert codes(curves) == ["rate-contradicted"]


def trios_sheet(rows):
    return [
        ["Ramp 10.00 °C/min to 600.00 °C"],
        ["Time", "Temperature", "Weight"],
        ["min", "°C", "mg"],
        *rows,
    ]


@pytest.mark.parametrize("copy", [slice(0, 60), slice(10, 50), slice(60, None)])
def test_a_copied_trios_sheet_is_left_out_wherever_it_stands(read, copy):
    rows = beside(*run(10))
    normalised = [(minutes, celsius, 100 * left) for minutes, celsius, left in rows[copy]]
    book = {"Details": [["proceduresegments", "Ramp"]], "Ramp (2)": trios_sheet(normalised)}
    book |= {"Ramp": trios_sheet(rows[:60]), "More": trios_sheet(rows[60:])}
    (curve,) = read(xlsx(book))
    assert_runs([curve], [10])
    assert '"Ramp (2)" repeats "Ramp"' in curve.info.assumptions[0]


def test_trios_sheets_of_different_runs_are_several_runs(read):
    book = {f"S{rate}": trios_sheet(beside(*run(rate))) for rate in RATES}
    assert_runs(read(xlsx(book)))


def test_read_gives_the_first_and_names_the_next(tmp_path):
    (tmp_path / "runs.csv").write_text(layouts.wide(), encoding="utf-8")
    curve = tgalife.read(tmp_path / "runs.csv")
    assert_runs([curve], [5])
    assert (curve.source, codes([curve])) == (str(tmp_path / "runs.csv"), ["other-tables"])


def test_a_title_is_not_shared_out_for_having_as_many_cells_as_there_are_runs(read):
    table = "PA 6,10 K/min,nitrogen\n" + layouts.wide("Mass {} (%)")
    assert [curve.info.part for curve in read(table)] == [f"Mass {rate} (%)" for rate in RATES]


def test_a_comparison_that_a_spreadsheet_has_quoted(read):
    rows = (line.split("\t") for line in layouts.comparison().splitlines())
    curves = read(text([f'"{cell}"' for cell in row] for row in rows))
    assert [curve.mass_mg[0] for curve in curves] == pytest.approx(MASSES_MG)
