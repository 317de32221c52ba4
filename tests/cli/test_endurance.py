import pytest

from tgalife.cli.quantities import parse_duration_h, parse_temperature_c

KNOWN = ["endurance", "--energy", 320, "--rate", 5, "--failure-temperature", "783K"]
EXAMPLE = [
    *KNOWN,
    *("--energy-sd", 24, "--life", "60000h", "--service-temperature", "683K"),
    *("--reference-temperature", "683K", "--reference-life", "100000h"),
]


def test_the_example_of_astm_e1877(cli):
    document = cli(*EXAMPLE, "--json").json
    assert document["a"] == pytest.approx(24.7471, abs=1e-4)
    assert document["thermal_index_k"] == pytest.approx(609.6, abs=0.05)
    assert document["thermal_index_rsd"] == pytest.approx(0.090)
    # The standard prints 67.46 h because it rounds ln 10 to 2.303.
    assert document["life_h"] == pytest.approx(68.2, abs=0.05)
    assert document["life_rsd"] == pytest.approx(0.29, abs=0.005)
    assert document["relative_thermal_index_k"] == pytest.approx(689.2, abs=0.05)
    assert document["relative_thermal_index_rsd"] == pytest.approx(0.105)


def test_the_screen_gives_the_figures_and_the_condition(cli):
    screen = " ".join(cli(*EXAMPLE).out.split())
    for text in ("609.6 K", "689.2 K", "68.2 h", "no product lifetime"):
        assert text in screen


def test_what_was_not_asked_is_null(cli):
    document = cli(*KNOWN, "--json").json
    unknown = ("life_h", "thermal_index_rsd", "relative_thermal_index_k")
    assert [document[key] for key in unknown] == [None] * 3
    assert len(document["endurance_curve"]) == 7


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--energy", 320000, "--rate", 0], "2 problems"),
        (["--energy-sd", "nan"], "--energy-sd"),
        (["--life", "20000"], "such as 20000h"),
        (["--life", "0h"], "above zero"),
        (["--service-temperature", "70F"], "not a temperature"),
        (["--service-temperature", "0K"], "absolute zero"),
        (["--reference-life", "2y"], "give both"),
    ],
)
def test_bad_values_are_refused(cli, extra, message):
    outcome = cli(*KNOWN, *extra)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_units():
    assert [parse_temperature_c(t) for t in ("300", "300 °C", "573.15K", "300℃")] == [300] * 4
    assert [parse_duration_h(t) for t in ("2e4h", "20y", "90 min")] == [20000, 175320, 1.5]
