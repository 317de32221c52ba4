"""Against an independent implementation, on other laboratories' measurements."""

import json

import pytest

from tgalife.analysis.api import analyze
from tgalife.formats.reader import read


@pytest.mark.parametrize(
    "name",
    [
        "pmma-umet",
        "pmma-lcpp",
        "pmma-sandia",
        "pmma-tubs",
        "pine_n2-imt",
        "polypropylene-picnik",
        "cellulose-pecchi",
        "paracetamol-bit",
    ],
)
def test_energy_agrees_on_both_bases_at_every_level(measured, name):
    series = json.loads((measured / "series" / "expected.json").read_text())[name]
    curves = [read(measured / "series" / name / file) for file in series["files"]]
    window = {key: series[key] for key in ("from_c", "to_c")}
    for basis in ("mass", "step"):
        for level, expected in series[basis].items():
            result = analyze(curves, basis=basis, level_percent=float(level), **window)
            energy = result.activation_energy_kj_per_mol.value
            assert energy == pytest.approx(expected["ofw"], rel=0.02, abs=expected["stderr"] / 3)
            assert "run_incomplete" not in [finding.code for finding in result.findings]
