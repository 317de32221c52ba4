"""One made-up run, written as each vendor would write it."""

import io
import json
import zipfile

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from tgalife.errors import InputError
from tgalife.formats import workbook
from tgalife.formats.options import ReadOptions
from tgalife.formats.reader import read_bytes

MINUTES = np.arange(60) / 2
CELSIUS = 30.25 + 10 * MINUTES
MG = 12.5 - MINUTES / 8
NAME = "PA 6, lot 7"


def rows(columns, separator, mark, lead=""):
    return [
        lead + separator.join(f"{value:.4f}".replace(".", mark) for value in row)
        for row in zip(*columns, strict=True)
    ]


def trios(mark):
    lines = ["Filename\tx", f"Sample name\t{NAME}", "proceduresegments\tRamp; Data Off"]
    lines += ["[step]", "Equilibrate 30 °C", "Time\tTemperature\tWeight", "min\t°C\tµg", ""]
    lines += ["[step]", "Step", "Time\tTemperature\tWeight\tWeight", "min\t°C\t%\tµg"]
    lines += rows((MINUTES, CELSIUS, MG * 8, MG * 1e3), "\t", mark)[:1]
    lines += ["", "[step]", f"Ramp 10{mark}00 °C/min to 330{mark}00 °C"]
    lines += ["Weight\tTime\tWeight\tTemperature", "µg\tmin\t%\t°C"]
    return lines + rows((MG * 1e3, MINUTES, MG * 8, CELSIUS), "\t", mark)[1:]


def q_header(mark, gap):
    pairs = [("Sample", NAME), ("Size", f"12{mark}5{gap}mg"), ("Nsig", 3), ("Sig1", "Time (min)")]
    pairs += [("Sig2", "Temperature (°C)"), ("Sig3", "Weight (mg)")]
    return ["CLOSED", *(f"{key}{gap}{value}" for key, value in pairs)]


Q_ROWS = np.insert(np.c_[MINUTES, CELSIUS, MG], [0, 30], [-3, 1, 0], axis=0)


def universal(mark):
    return [*q_header(mark, "\t"), "StartOfData", *rows(Q_ROWS.T, "\t", mark)]


def universal_with_form_feed(mark):
    return [*q_header(mark, "\t"), "\f", *rows(Q_ROWS.T, " ", mark)]


def netzsch(mark):
    lines = ["#EXPORTTYPE: ;DATA ALL", f"#SAMPLE: ;{NAME}", f"#SAMPLE MASS /mg: ;12{mark}5;;", ""]
    lines += ["##Temp./°C;Time/min;DSC/(mW/mg);Mass loss/mg"]
    return lines + rows((CELSIUS, MINUTES, MG, MG - 12.5), "; ", mark)


def mettler(mark):
    lines = ["Title", "_" * 80]
    for unit, values in ("mW", CELSIUS), ("mg", MG):
        lines += ["Curve Values:", "  Index   Ts   t   Tr   Value", f"   [°C] [s] [°C] [{unit}]"]
        lines += rows((range(60), CELSIUS, MINUTES * 60, CELSIUS + 9, values), "   ", mark, "  ")
    lines += ["", "Sample:", f"  {NAME}, 12{mark}5000 mg", "Pan:", "  Weight  : 280.453 mg"]
    return [*lines, "_" * 80, "Not signed     STARe SW 16.00"]


def pyris(mark):
    lines = ["Filename:\tx", f"Sample ID:\t{NAME} ", f"Sample Weight:\t12{mark}500 mg "]
    lines += ["Total Points in Run:\t60 ", "1) TGA Isothermal "]
    lines += ["\tTime \tUnsubtracted\tBaseline \tProgram \tSample "]
    lines += ["\t \tWeight \tWeight \tTemperature\tTemperature "]
    data = rows((MINUTES, MG, 0 * MG, CELSIUS + 20, CELSIUS), "\t", mark, "\t")
    trailer = [" ", "\tTEMPERATURE CALIBRATION INPUTS:", "Iron\t770.0\t763.6\t767.2\t1.0"]
    return [*lines, *data[:9], "2) TGA Temperature Scan ", *data[9:], *trailer]


def titled(mark):
    lines = [f"Sample name;{NAME}", f"Sample mass (mg);12{mark}5", "time_min;temp_c;mass_percent"]
    return lines + rows((MINUTES, CELSIUS, MG * 8), ";", mark)


def q_binary():
    header = "\r\n".join([*q_header(".", " "), "\f"]).encode("utf-16")
    return (
        header + b"\3" + np.r_[Q_ROWS, [[-100, 0, 0]]].astype("<f4").tobytes() + b"more bytes" * 3
    )


def trios_json():
    columns = {("Step time", "s"): 0 * MG, ("Time", "min"): MINUTES, ("Weight", "%"): MG * 8}
    columns["Temperature", "°C"] = CELSIUS
    results = {
        "ColumnHeaders": {n: {"DisplayName": n, "Unit": {"Name": u}} for n, u in columns},
        "Rows": [{n: values[i] for (n, _), values in columns.items()} for i in range(60)],
    }
    sample = {"Name": NAME, "Mass": {"Value": 12.5, "Unit": {"Name": "mg"}}}
    schema = {"Url": "schemas/TRIOSJSONExportSchema"}
    document = {"Schema": schema, "Sample": sample, "Results": {"Processed": results}}
    return json.dumps(document).encode()


def xlsx(sheets, stray=None):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": [next(iter(sheets)), 0, 0, 5, 0]})
        book.add_chartsheet().set_chart(chart)
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
        if stray:
            sheet.write(stray, 1)
    return file.getvalue()


def text(writer, mark=".", ending="\r\n", encoding="utf-8"):
    return ending.join([*writer(mark), ""]).encode(encoding)


WRITERS = [trios, universal, universal_with_form_feed, netzsch, mettler, pyris, titled]
FILES = {w.__name__: text(w) for w in WRITERS} | {"binary": q_binary(), "json": trios_json()}
TITLES = [["Sample name", NAME], ["Sample mass", "12.5 mg"], ["Gas", "air"], ["Simulated", "yes"]]
TABLE = [["time_min", "temperature_c", "mass_mg"], *np.c_[MINUTES, CELSIUS, MG].tolist()]


def parse(data, **options):
    return read_bytes(data, "run", ReadOptions(**options))


def codes(curve):
    return [finding.code for finding in curve.info.findings]


def assert_whole(curve):
    np.testing.assert_allclose(curve.time_s, MINUTES * 60)
    np.testing.assert_allclose(curve.temperature_k, CELSIUS + 273.15)
    np.testing.assert_allclose(curve.mass_mg, MG)
    assert (curve.info.sample_name, curve.info.sample_mass_mg, codes(curve)) == (NAME, 12.5, [])


@pytest.mark.parametrize("writer", WRITERS)
@given(
    mark=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp437"]),
)
def test_every_text_dialect_reads_back(writer, mark, ending, encoding):
    assert_whole(parse(text(writer, mark, ending, encoding)))


@pytest.mark.parametrize("name", ["binary", "json"])
def test_other_dialects_read_back(name):
    assert_whole(parse(FILES[name]))


@pytest.mark.parametrize("name", FILES)
@given(share=st.floats(0, 1))
def test_a_truncated_export_gives_only_true_readings(name, share):
    try:
        curve = parse(FILES[name][: int(share * len(FILES[name]))])
    except InputError:
        return
    np.testing.assert_allclose(curve.mass_mg, MG[: len(curve)])
    if name in ("binary", "mettler", "pyris") and len(curve) < 60:
        assert "file-truncated" in codes(curve)


def test_a_trios_ramp_that_stops_early_is_noted():
    assert codes(parse("\n".join([*trios(".")[:-20], ""]).encode())) == ["file-truncated"]


@pytest.mark.parametrize("name", FILES)
@given(st.randoms(use_true_random=False))
def test_a_damaged_export_is_read_or_refused_by_name(name, random):
    data = bytearray(FILES[name])
    for _ in range(3):
        data[random.randrange(len(data))] = random.randrange(256)
    try:
        source = parse(bytes(data)).source
    except InputError as error:
        source = str(error)
    assert source.startswith("run")


def test_netzsch_loss_above_zero_is_a_gain():
    gaining = FILES["netzsch"].replace(b"; -", b"; ")
    for data in gaining, gaining.replace(b"Mass loss", b"Mass"):
        np.testing.assert_allclose(parse(data).mass_mg, 25 - MG)


def test_workbook_with_a_chart_notes_and_numbers_as_text():
    table = [TABLE[0], *([t, str(c).replace(".", ","), str(m)] for t, c, m in TABLE[1:])]
    placed = [[None, *row] for row in [[], *TITLES, [], *table]]
    curve = parse(xlsx({"Notes": [["by", "me"]], "Empty": [], "Run": placed}))
    assert_whole(curve)
    assert (curve.info.gas, curve.info.simulated, curve.source) == ("air", True, "run")


def test_two_runs_in_a_workbook_are_not_chosen_between_in_silence():
    data = xlsx({"A": TABLE[:40], "B": TITLES + TABLE})
    assert codes(parse(data)) == ["other-tables"]
    assert_whole(parse(data, sheet="b"))
    with pytest.raises(InputError, match="one of A, B"):
        parse(data, sheet=3)


def test_trios_workbook_whose_step_runs_over_two_sheets():
    details = [["Sample name", NAME], ["proceduresegments", "Ramp"], ["Sample Mass", "12,500 mg"]]
    names = [["Ramp 10,00 °C/min to 330,00 °C"], ["Time", "Temperature", "Weight"]]
    first = [*names, ["min", "°C", "mg"], *TABLE[1:30]]
    sheets = {"Details": details, "Ramp": first, "More": TABLE[30:], "Mine": [["a", "b"], [1, 2]]}
    assert_whole(parse(xlsx(sheets)))


def test_workbook_limits(monkeypatch):
    with pytest.raises(InputError, match="more cells than the limit"):
        parse(xlsx({"Run": TABLE}, stray="XFD1048576"))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 5000)
    with pytest.raises(InputError, match="limit of 5,000"):
        parse(xlsx({"Run": TABLE}))


@settings(max_examples=30)
@given(st.randoms(use_true_random=False), st.booleans())
def test_a_damaged_workbook_is_never_misread(random, cut):
    data = bytearray(xlsx({"Run": TITLES + TABLE}))
    at = random.randrange(10_000) * len(data) // 10_000  # the length varies with the time stamp
    data[at : None if cut else at + 4] = b"\xff" * 4
    try:
        curve = parse(bytes(data))
    except InputError:
        return
    assert_whole(curve)


def archive(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as packed:
        packed.writestr(name, "x")
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (b"\0\1\0\0\x0einstrumenttype\7TGA5500", "TRIOS .tri .* Export"),
        (archive("Streams/stream_1.table"), "NETZSCH .ngb .* ASCII"),
        (archive("run.csv"), "unpack it"),
        (archive("xl/workbook.xml"), "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + b"\xff" * 2000, "damaged"),
        (b'{"a": 1}', "no TRIOS export"),
    ],
    ids=["tri", "ngb", "zip", "xlsx", "xls", "json"],
)
def test_what_cannot_be_read_says_what_to_do(data, remedy):
    with pytest.raises(InputError, match=remedy):
        parse(data)
