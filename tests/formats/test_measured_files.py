"""Other laboratories' exports, against values worked out without our readers."""

import json

import numpy as np
import pytest

from tgalife.errors import InputError
from tgalife.formats.reader import read, read_runs
from tgalife.kinetics.curves.segments import find_segments, main_segment

UNITS = {"time_unit": "min", "temperature_unit": "C", "mass_unit": "ug"}
HEADERS = {
    "ta_trios/14.5WF_2.txt": ("14,5WF_2", 6.965, "Nitrogen", "TGA5500 5500-0678", 1),
    "ta_trios/TA_instrument_excel.xls": ("Sample 1", 7.567, "Ar", "TGA5500 TGA", 13),
    "ta_universal_analysis/mof.txt": ("Fe-BTC Grade A act", 7.492, "Air", "TGA Q500", 3),
    "ta_universal_analysis/DAICEL 2200.001": ("Daicel 2200", 13.135, "Nitrogen", "TGA Q500", 1),
    "netzsch/netzsch_example3.txt": ("CF-A_1000-ash", 4.28, None, "NETZSCH STA 449F3", 2),
    "mettler/mettlerToledoWeight.txt": ("TEST TGA", 12.802, None, "", 0),
    "mettler/MettlerToledo_example_file.txt": ("TGA_PP", 4.9292, None, "", 1),
    "perkinelmer/perkinElmer_tga4000.txt": ("HMm-1130", 12.492, "Nitrogen", "PerkinElmer", 3),
}


def test_every_listed_export(measured):
    entries = json.loads((measured / "formats/expected.json").read_text())
    for name, expected in entries.items():
        path = measured / "formats" / name
        if expected.get("refuse"):
            with pytest.raises(InputError, match=r"no TGA curve|lost its decimal mark"):
                read(path)
        else:
            check(read(path, **(UNITS if "SRU" in name else {})), expected, HEADERS.get(name))


def check(curve, expected, header):
    found = {
        "data_rows": len(curve),
        "first_row_mass_mg": curve.mass_mg[0],
        "max_temperature_c": curve.temperature_k.max() - 273.15,
        "duration_min": (curve.time_s[-1] - curve.time_s[0]) / 60,
    }
    for key, value in found.items():
        if expected[key] is not None:
            assert value == pytest.approx(expected[key], rel=0.005), (curve, key)
    left = curve.mass_mg[-1] / curve.mass_mg[0]
    assert left == pytest.approx(expected["last_mass_over_first"], abs=0.005), curve
    # The Pyris CSV really does end in a reading 50 K from the one before.
    assert {finding.code for finding in curve.info.findings} <= {
        "reading-spike",
        "baseline-unsubtracted",
    }
    if header:
        info = curve.info
        assert (info.sample_name, info.sample_mass_mg, info.gas) == header[:3]
        assert (info.instrument or "").startswith(header[3])
        assert len(info.programme) == header[4]


def test_units_that_were_deleted_are_asked_for(measured):
    with pytest.raises(InputError, match="--time-unit"):
        read(measured / "formats/ta_trios/SRU_1.csv")


def test_two_day_hold_counted_from_zero_with_an_overshoot(measured):
    curve = read(measured / "holds/polystyrene_260C_48h.csv")
    assert curve.mass_mg[-1] == pytest.approx(5.03 - 4.42037)
    segments = find_segments(curve)
    assert [segment.kind for segment in segments] == ["ramp", "hold", "ramp", "hold", "ramp"]
    hold = segments[3]
    assert curve.time_s[hold.stop] - curve.time_s[hold.start] == pytest.approx(48 * 3600, rel=0.005)


FINDINGS = {
    "trios_mg_disagrees.txt": ["mass-columns-disagree"],
    "setaram_offset.txt": ["mass-contradicted"],
    "minutes_labelled_seconds.csv": ["implausible-rate"],
    "netzsch_mass_gain.csv": ["mass-gain"],
    "netzsch_cut_short.txt": ["file-truncated"],
    "conversion_column.txt": ["conversion-only"],
}


def test_every_file_that_was_once_misread(measured):
    for name, entry in json.loads((measured / "faults/expected.json").read_text()).items():
        path = measured / "faults" / name
        curves = read_runs(path, rate_k_per_min=10 if name.startswith("no_time") else None)
        assert [finding.code for finding in curves[0].info.findings] == FINDINGS.get(name, []), name
        if name.startswith("minutes"):
            curves = read_runs(path, time_unit="min")  # as the finding advises
        for curve, expected in zip(curves, entry["runs"], strict=True):
            found = {
                "rows": len(curve),
                "first_mass_mg": None if curve.info.mass_is_relative else curve.mass_mg[0],
                "last_over_first": curve.mass_mg[-1] / curve.mass_mg[0],
                "max_temperature_c": curve.temperature_k.max() - 273.15,
                "duration_min": expected["duration_min"] and np.ptp(curve.time_s) / 60,
                "rate_k_per_min": main_segment(find_segments(curve)).rate_k_per_min,
            }
            for key, value in expected.items():
                close = value if value is None else pytest.approx(value, rel=0.002, abs=1e-4)
                assert found[key] == close, (name, key)


def test_dates_flows_and_calibrations_of_exports(measured):
    expected = {
        "formats/netzsch/netzsch.txt": ("2021-03-30", None, True),
        "formats/netzsch/netzsch_example3.txt": ("2024-10-08", 50, False),
        "formats/mettler/mettlerToledoWeight.txt": ("2016-01-18", None, False),
        "formats/perkinelmer/perkinElmer_tga4000.txt": ("2019-12-06", 19.8, False),
        "formats/ta_universal_analysis/TAInstruments.txt": ("2018-12-17", 90, True),
    }
    for name, facts in expected.items():
        info = read(measured / name).info
        assert (info.run_on, info.flow_ml_per_min, bool(info.vendor_calibration)) == facts, name
    assert read(measured / "series/cellulose-pecchi/CLSOx100_4.txt").info.flow_ml_per_min == 25
