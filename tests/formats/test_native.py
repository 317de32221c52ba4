"""The files that TRIOS and Proteus save by themselves."""

import gzip
import json
import random
import tracemalloc

import numpy as np
import openreadout
import pytest

import tgalife
from tests import natives
from tests.formats.test_measured_files import check
from tgalife.errors import InputError, Unfinished
from tgalife.formats.reader import read_bytes

SECONDS = np.arange(300) * 6.0
CELSIUS = 30 + SECONDS / 6
MG = 12.5 - SECONDS / 400
BUOYANCY_MG = SECONDS / 10_000
SAMPLE = "Douglas_Fir_STA_10K_250730_R13.ngb-ss3"
BLANK = "Douglas_Fir_STA_Baseline_10K_250730_R13.ngb-bs3"
BOTH = "01_Messung_Probe_G_300_Grad_Ar.ngb-ds3"


def codes(curve):
    return [finding.code for finding in curve.info.findings]


def assert_whole(curve, rows=slice(None)):
    np.testing.assert_allclose(curve.time_s, SECONDS[rows], atol=1e-3)
    np.testing.assert_allclose(curve.temperature_k, CELSIUS[rows] + 273.15, atol=1e-3)
    np.testing.assert_allclose(curve.mass_mg, MG[rows], atol=1e-5)


@pytest.mark.parametrize("steps", [1, 4])
def test_a_tri_reads_back_with_its_header(steps):
    curve = read_bytes(natives.tri(SECONDS, CELSIUS, MG, steps, other_signals=2), "run")
    assert_whole(curve)
    info = curve.info
    assert (info.sample_name, info.sample_mass_mg, info.pan) == ("PA 6", 12.5, "Platinum")
    assert (info.instrument, info.run_on) == ("TGA5500 5500-0001", "2024-03-05")
    assert (info.flow_ml_per_min, codes(curve)) == (25, [])
    assert info.vendor_calibration.points_c == ((152.5, 151), (358, 355.5))


def test_points_flagged_as_not_measured_are_left_out():
    curve = read_bytes(natives.tri(SECONDS, CELSIUS, MG, unmeasured=(0, 1)), "run")
    assert_whole(curve, slice(2, None))
    assert codes(curve) == ["rows-incomplete"]


def test_a_tri_without_the_sample_size_reads():
    curve = read_bytes(natives.tri(SECONDS, CELSIUS, MG, samplesize="", ticks="?"), "run")
    assert_whole(curve)
    assert (curve.info.sample_mass_mg, curve.info.run_on) == (None, None)


def test_an_ngb_reads_back_with_its_header():
    curve = read_bytes(natives.ngb(SECONDS, CELSIUS, MG - 12.5, other_signals=2), "run")
    assert_whole(curve)
    info = curve.info
    assert (info.sample_name, info.gas, info.flow_ml_per_min) == ("PA 6", "ARGON", 50)
    assert (info.programme, info.run_on) == (("30°C/10(K/min)/329°C",), "2024-03-05")
    assert codes(curve) == []


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_an_ngbs_tables_changes_nothing(seed):
    def shuffled(tables):
        return random.Random(seed).sample(tables, len(tables))

    columns = SECONDS, CELSIUS, MG - 12.5 + BUOYANCY_MG
    curve = read_bytes(natives.ngb(*columns, blank_mg=BUOYANCY_MG, order=shuffled), "run")
    assert_whole(curve)
    info = curve.info
    assert (info.sample_name, info.sample_mass_mg, info.is_blank) == ("PA 6", 12.5, False)
    assert (info.programme, info.run_on) == (("30°C/10(K/min)/329°C",), "2024-03-05")
    assert info.vendor_calibration.points_c == ((156.6, 157.5),)


def test_a_ds3_has_its_blank_subtracted_and_says_if_that_is_short():
    change_mg = MG - 12.5 + BUOYANCY_MG
    curve = read_bytes(natives.ngb(SECONDS, CELSIUS, change_mg, blank_mg=BUOYANCY_MG), "run")
    assert_whole(curve)
    assert (curve.info.sample_name, codes(curve)) == ("PA 6", [])
    short = natives.ngb(SECONDS, CELSIUS, change_mg, blank_mg=BUOYANCY_MG[:200])
    assert codes(read_bytes(short, "run")) == ["baseline-unsubtracted"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (natives.tri(SECONDS, CELSIUS, MG, generation=0x0C), "TRIOS 3 or 4"),
        (natives.tri(SECONDS, CELSIUS, MG, instrumenttype="DSC2500"), "from DSC2500"),
        (natives.ngb(SECONDS, CELSIUS, None), "STA 449F3 and has no mass signal"),
        (natives.zipped({"Streams/stream_1.table": b"Netzsch TA file"}), "another generation"),
        (natives.zipped({"Streams/Props.xml": b""}), "holds no measurement"),
    ],
    ids=["old", "dsc", "no mass", "other ngb", "analysis"],
)
def test_other_generations_and_instruments_are_refused_by_name(data, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(data, "run")


@pytest.mark.parametrize("kind", ["tri", "ss3", "ds3"])
def test_a_file_cut_anywhere_is_never_read_short(kind):
    data = natives.samples()[kind]
    for size in range(60, len(data) - 30, 97):
        with pytest.raises(Unfinished, match="cut short"):
            read_bytes(data[:size], "run")


@pytest.mark.parametrize("kind", ["tri", "ss3", "ds3", "bs3", "001"])
def test_damaged_files_are_read_or_refused_by_name_in_little_memory(kind):
    data, refused = natives.samples()[kind], 0
    tracemalloc.start()
    for seed in range(80):
        try:
            source = read_bytes(natives.damaged(data, random.Random(seed)), "run").source
        except InputError as error:
            source, refused = str(error), refused + 1
        assert source.startswith("run")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert refused > 15
    assert peak_bytes < 50e6


@pytest.mark.parametrize(
    "pack",
    [
        lambda zeros: natives.zipped({"Streams/stream_1.table": zeros}),
        lambda zeros: gzip.compress(zeros, 1),
    ],
    ids=["ngb", "gzip"],
)
def test_what_would_unpack_to_an_absurd_size_is_refused(pack):
    with pytest.raises(InputError, match=r"damaged|exceeds the limit"):
        read_bytes(pack(bytes(60_000_000)), "run")


def test_every_measured_native_file(measured):
    for name, expected in json.loads((measured / "native/expected.json").read_text()).items():
        if expected.get("refuse"):
            with pytest.raises(InputError, match=r"DMA850.*no TGA curve"):
                tgalife.read(measured / "native" / name)
        else:
            check(tgalife.read(measured / "native" / name), expected, None)


def test_the_measured_tri_agrees_with_its_export_row_by_row(measured):
    native, export = (tgalife.read(measured / f"native/VLL-R444.{end}") for end in ("tri", "txt"))
    # Half of the export's last digit, and what a 32-bit number cannot hold.
    np.testing.assert_allclose(native.time_s, export.time_s, rtol=2e-7, atol=0.3)
    np.testing.assert_allclose(native.temperature_k, export.temperature_k, rtol=2e-7, atol=0.005)
    np.testing.assert_allclose(native.mass_mg, export.mass_mg, rtol=2e-7, atol=0.0005)
    for key in ("sample_name", "programme", "instrument", "run_on", "pan"):
        assert getattr(native.info, key) == getattr(export.info, key)
    for key in ("made_on", "points_c"):
        calibrations = native.info.vendor_calibration, export.info.vendor_calibration
        assert getattr(calibrations[0], key) == getattr(calibrations[1], key)


def independently(path, trace=0):
    names = [one["name"] for one in openreadout.info(path)["traces"][trace]["channels"]]
    with openreadout.File(path) as file:
        return dict(zip(names, file.read_trace(trace).astype(float), strict=True))


@pytest.mark.parametrize("name", ["VLL-R444.tri", SAMPLE, BLANK, BOTH])
def test_measured_files_agree_with_an_independent_reader(measured, name):
    path = str(measured / "native" / name)
    curve, theirs = tgalife.read(path), independently(path)
    if name.endswith(".tri"):
        celsius, mg = theirs["temperature"], theirs["weight"] * 1e6
    else:
        celsius, mg = theirs["sample_temperature"], theirs["mass"]
        mg = mg + {SAMPLE: 4.026, BLANK: 0, BOTH: 10.848}[name]
    if name == BOTH:
        blank = independently(path, 1)
        mg = mg - np.interp(theirs["time"], blank["time"], blank["mass"])
    np.testing.assert_allclose(curve.time_s, theirs["time"], atol=1e-9)
    np.testing.assert_allclose(curve.temperature_k - 273.15, celsius, atol=1e-9)
    np.testing.assert_allclose(curve.mass_mg, mg, atol=1e-9)


def test_the_header_of_a_measured_ngb(measured):
    """The values are those that pyngb 0.6.1 reads."""
    info = tgalife.read(measured / "native" / SAMPLE).info
    assert (info.sample_name, info.gas, info.flow_ml_per_min) == ("Douglas Fir", "NITROGEN", 50)
    assert (info.run_on, info.pan) == ("2025-07-30", "PtRh20 85 µl, with lid")
    assert info.programme[1] == "26°C/10(K/min)/825°C"
    calibration = info.vendor_calibration
    assert (calibration.made_on, calibration.points_c[-1]) == ("2025-07-27", (807, 811.7))
    assert tgalife.read(measured / "native" / BOTH).info.vendor_calibration is None
