import csv
import io
import re
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader

from tgalife import analyze, fit, predict
from tgalife.analysis.rte import assess
from tgalife.cli.answer import answer
from tgalife.config.rte import Aged, Details, Reference
from tgalife.curve import Curve, CurveInfo
from tgalife.reports import files, render
from tgalife.reports.compose import compose
from tgalife.reports.drawing import draw
from tgalife.reports.layout import Chart, Series

NAME = r"<script>x</script> $\frac{a$ & <b>"
LAB = '[instruments.tga1]\ndriver="line-tga"\nport="simulator"\nmax_temperature_c=1000\n'


def ramp(rate, readings=1500):
    """TA125's PTFE, as first order."""
    kelvin = np.linspace(650, 900, readings)
    time_s = 60 * (kelvin - 650) / rate
    speed = 2.118e19 * np.exp(-346_210 / 8.314462618 / kelvin)
    mass = 10 * np.exp(-(np.cumsum(speed) - speed / 2) * time_s[1])
    info = CurveInfo(sample_name=NAME, simulated=True, sha256=f"{rate:064d}")
    return Curve(time_s, kelvin, mass, f"{rate}.csv", info)


@pytest.fixture(scope="module")
def ptfe():
    curves = [ramp(rate) for rate in (1, 2, 5, 10)]
    return analyze(curves, service_temperatures_c=[400]), curves


@pytest.fixture
def rating():
    oven = {"oven_temperature_c": 200, "oven_life_sd_h": 10}
    candidate = Aged(name=NAME, energy_kj_per_mol=120, oven_life_h=800, **oven)
    reference = Reference(energy_kj_per_mol=110, oven_life_h=600, thermal_index_c=155, **oven)
    return assess(
        candidate, reference, Details(specimens="word " * 1000, oven_type="Öfen 炉"), None
    )


@pytest.fixture
def ramp_files(tmp_path):
    for curve in (ramp(rate, 200) for rate in (2, 5, 10)):
        table = np.column_stack([curve.time_s, curve.temperature_k - 273.15, curve.mass_mg])
        head = "time_s,temperature_c,mass_mg"
        np.savetxt(tmp_path / curve.source, table, "%.5f", ",", header=head, comments="")
    return ["2.csv", "5.csv", "10.csv"]


def pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def test_pdf_answers_first_and_marks_every_simulated_page(ptfe):
    text = pages(render(*ptfe, "pdf"))
    assert re.search(r"60,000 h 35[12] °C", text[0])
    assert all(words in text[0] for words in (NAME, "346 kJ/mol", "Verdict", "What to do next"))
    assert all("SIMULATED" in page for page in text)
    assert all(words in "".join(text) for words in ("Lot not provided", f"{5:064d}", "no certif"))


def test_html_stands_alone_and_keeps_names_as_text(ptfe):
    page = render(*ptfe).decode()
    assert "<script" not in page
    assert NAME in unescape(page)
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 7
    assert all(
        b"SIMULATED" in b64decode(s.removeprefix("data:image/svg+xml;base64,")) for s in sources
    )


def test_our_own_labels_fit_their_legends(ptfe):
    for chart in compose(*ptfe).charts:
        assert "…" not in draw(chart, "svg", False).decode()


def test_figures_keep_markup_and_dollars_as_text():
    label = r"_<b>$\frac{a$"
    svg = draw(Chart("n", "t", "c", "x", label, [Series(label, [0, 1], [0, 1])]), "svg", False)
    assert list(ElementTree.fromstring(svg).itertext()).count(label) == 2


def test_the_endurance_graph_draws_the_published_life(ptfe):
    chart = compose(*ptfe).charts[-1]
    line = next(series for series in chart.series if series.label == "extrapolation")
    inverse = -1 / (np.array(line.x) + 273.15)
    assert np.exp(np.interp(-1 / 673.15, inverse, np.log(line.y))) == pytest.approx(492, rel=0.01)
    assert chart.measured == pytest.approx((768.5 - 273.15, 801.4 - 273.15), abs=0.2)


def test_holds_and_ramps_are_drawn_on_the_line(ptfe):
    def speed_per_s(kelvin):
        return 2.118e19 * np.exp(-346_210 / 8.314462618 / kelvin)

    def hold(kelvin):
        time_s = np.linspace(0, 0.2 / speed_per_s(kelvin), 500)
        return Curve(time_s, np.full(500, kelvin), 10 * np.exp(-speed_per_s(kelvin) * time_s))

    ramps_and_hold = [*ptfe[1], hold(740.0)]
    for curves, labels in (
        ([hold(kelvin) for kelvin in (740.0, 755.0, 770.0)], ["holds"]),
        (ramps_and_hold, ["ramps, as holds", "test holds, scaled"]),
    ):
        drawn = {s.label: s for s in compose(analyze(curves), curves).charts[-1].series}
        for series in map(drawn.get, labels):
            true_h = -np.log(0.95) / speed_per_s(np.array(series.x) + 273.15) / 3600
            assert series.y == pytest.approx(true_h, rel=0.01)


def test_long_runs_are_thinned(ptfe):
    charts = compose(ptfe[0], [ramp(1, 2_000_000), *ptfe[1][1:]]).charts
    assert max(len(series.x) for chart in charts for series in chart.series) <= 1000


@pytest.mark.parametrize("given", [lambda every: every, lambda every: every[:1] + every[2:]])
def test_masses_stay_with_their_runs_when_one_was_left_out(ptfe, given):
    result, curves = ptfe
    weighed = [
        Curve(c.time_s, c.temperature_k, c.mass_mg, c.source, replace(c.info, sample_mass_mg=n))
        for n, c in enumerate(curves, 1)
    ]
    report = compose(replace(result, runs=result.runs[:1] + result.runs[2:]), given(weighed))
    rows = next(section for section in report.sections if section.title == "Runs").blocks[0].rows
    assert [row[1] for row in rows] == ["1.000 mg", "3.000 mg", "4.000 mg"]


@pytest.fixture(scope="module")
def forecast(ptfe):
    """The hold loses mass five times as fast as the ramps would have it."""
    time_s = np.linspace(0, 3e4, 500)
    speed_per_s = 5 * 2.118e19 * np.exp(-346_210 / 8.314462618 / 740)
    hold = Curve(time_s, np.full(500, 740.0), 10 * np.exp(-speed_per_s * time_s), "hold.csv")
    asked = {"temperatures_c": [400], "cycle": [(8, 420), (16, 25)], "levels_percent": [5, 20]}
    return predict(ptfe[1], holds=[hold], times_h=[100], from_c=390, **asked), [*ptfe[1], hold]


def test_a_prediction_has_a_report(forecast):
    text = pages(render(*forecast, "pdf"))
    assert re.search(r"5 % loss at 400 °C 49\d h", text[0])
    assert all(words in text[0] for words in ("Unreliable", "starts at 390 °C", "SIMULATED"))
    assert all(words in "".join(text) for words in ("hold_disagrees", "from_c 390", f"{5:064d}"))
    steady, _, hold = ({s.label: s for s in chart.series} for chart in compose(*forecast).charts)
    line = steady["prediction"]
    assert np.interp(5, line.y, line.x) == pytest.approx(492, rel=0.02)
    assert steady["overall 95 % band"].x[-1] > line.x[-1]
    assert np.divide(hold["predicted"].x, hold["measured"].x) == pytest.approx(5, rel=0.03)


def test_the_screen_and_the_report_agree_in_every_number(ptfe, forecast, rating, capsys):
    def numbers(text):
        return set(re.findall(r"\d[\d,.]*\d", text))

    fitted = fit(ptfe[1], models=["first-order"], service_temperatures_c=[400], to_c=620)
    for result in (ptfe[0], forecast[0], fitted, rating):
        answer(result)
        screen = capsys.readouterr().out
        assert f"Verdict: {result.verdict}" in screen
        report = compose(result)
        tables = [getattr(b, "table", b) for section in report.sections for b in section.blocks]
        printed = [block for block in tables if not isinstance(block, Chart)]
        titles = [section.title for section in report.sections]
        assert len(numbers(screen)) > 10
        assert numbers(screen) <= numbers(repr([titles, printed]))


def test_a_rating_holds_the_worked_values_and_the_items(rating):
    text = pages(render(rating, form="pdf"))
    assert all(words in text[0] for words in ("162.2 °C", "154.8 °C", "9.1"))
    assert all(words in "".join(text) for words in ("Air exchange not provided", "Öfen [U+7089]"))
    assert "SIMULATED" not in "".join(text)


def test_threads_get_the_same_report(rating):
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(render, [rating] * 3)) == {render(rating)}


@pytest.mark.parametrize(
    ("name", "remedy"), [("r.docx", ".html or .pdf"), ("r.pdf", "tgalife[pdf]")]
)
def test_an_impossible_report_is_refused_before_any_work(cli, monkeypatch, name, remedy):
    monkeypatch.setattr(files, "find_spec", lambda _: None)
    outcome = cli("analyze", "absent.csv", "--report", name)
    assert outcome.code == 2
    assert remedy in outcome.err


def test_a_fit_reports_its_residuals(cli, tmp_path, ramp_files):
    assert cli("fit", *ramp_files, "--model", "nth-order", "--report", "r.html").code == 0
    assert 'alt="Residuals"' in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "figure"),
    [("adhesive_bond_b", "Superposed curve"), ("class_b_motorettes", "Thermal endurance")],
)
def test_ageing_reports(cli, tmp_path, measured, table, figure):
    assert cli("ageing", measured / "ageing" / f"{table}.csv", "--report", "r.html").code == 0
    assert f'alt="{figure}"' in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_worker_reports_and_a_failed_report_loses_nothing(cli, tmp_path, ramp_files, caplog):
    (tmp_path / "lab.toml").write_text(LAB)
    assert cli("import", *ramp_files, "--campaign", "lot7").code == 0
    assert cli("reanalyze", "lot7").code == 0
    assert list((tmp_path / "reports").glob("result-*-lot7.html"))

    (tmp_path / "lab.toml").write_text('reports_folder = "2.csv"\n' + LAB)
    assert cli("reanalyze", "lot7", "--level", "10").code == 0
    assert "its report failed" in caplog.text

    assert cli("report", "--out", "r.html", "--figures", "f").code == 0
    assert "10 % of the mass" in (tmp_path / "r.html").read_text(encoding="utf-8")
    with (tmp_path / "f" / "thermograms.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1][:3:2] == ["2 K/min", "100.0"]
    assert (tmp_path / "f" / "thermograms.svg").exists()
    assert "no result 99" in cli("report", "--result", "99").err
