import pytest

from tests.nights import QUICK, campaign_text, write_lab
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.config.lab import load_lab
from tgalife.config.shipped import example
from tgalife.errors import InputError


def problems(tmp_path, text):
    with pytest.raises(InputError) as refusal:
        parse_campaign(text, "campaign.toml", load_lab(write_lab(tmp_path)))
    return str(refusal.value)


def test_all_problems_of_a_file_come_together(tmp_path):
    method = QUICK | {"to_c": 1100, "rates_k_per_min": [5, 5.2, 10], "replicates": 9, "gass": "air"}
    message = problems(tmp_path, campaign_text(method, material={"nme": "x"}))
    for words in (
        "method.to_c is 1100 °C, above the instrument's max_temperature_c of 1000",
        "2 distinct rates",
        "27 runs from pan 1, but the instrument has 25 pans",
        "unknown key method.gass; did you mean 'gas'?",
        "unknown key material.nme; did you mean 'name'?",
        "material.name is missing",
    ):
        assert words in message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"instrument": "tga"}, "did you mean 'tga1'?"),
        ({"analysis": {"level_percent": 30}}, "never reached"),
        ({"analysis": {"basis": "step"}}, "needs whole runs"),
        ({"analysis": {"service_temperatures_c": 300}}, "should be a list"),
        ({"method": QUICK | {"level_percent": 5}}, "it belongs under [analysis]"),
        ({"method": QUICK | {"to_c": 300}}, "not above from_c"),
        ({"method": QUICK | {"from_c": True}}, "method.from_c is True"),
        ({"method": QUICK | {"rates_k_per_min": [1, -2, 5]}}, "rates_k_per_min[2] is -2"),
        ({"method": QUICK | {"drying": {"temperature_c": 1500, "duration_min": 1}}}, "1500 °C"),
        ({"name": "a\nb"}, "control character"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, changes, words):
    assert words in problems(tmp_path, campaign_text(**changes))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_lab_file_reads_as_windows_saves_it(tmp_path, encoding):
    text = example("lab.toml").read_text(encoding="utf-8") + "# 20 °C"
    (tmp_path / "plain.toml").write_text(text, encoding="utf-8")
    (tmp_path / "saved.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_lab(tmp_path / "saved.toml") == load_lab(tmp_path / "plain.toml")


@pytest.mark.parametrize("path", [r"C:\Users\lab\x.log", r"C:\temp\results.log"])
def test_a_windows_path_in_double_quotes_is_explained(tmp_path, path):
    (tmp_path / "lab.toml").write_text(f'results_log = "{path}"')
    with pytest.raises(InputError, match="single quotes"):
        load_lab(tmp_path / "lab.toml")


def test_paths_count_from_the_lab_file(tmp_path):
    lab = load_lab(write_lab(tmp_path, store="sqlite:///data/x.db", profile="p.toml"))
    assert lab.store == f"sqlite:///{tmp_path / 'data' / 'x.db'}"
    assert lab.instruments["tga1"].profile == tmp_path / "p.toml"


@pytest.mark.parametrize(("name", "encoding"), [("Полимер", "cp1251"), ("聚合物", "gbk")])
def test_a_name_in_another_code_page_is_not_guessed(tmp_path, name, encoding):
    (tmp_path / "lab.toml").write_text(f'# {name}\nresults_log = "{name}"', encoding=encoding)
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        load_lab(tmp_path / "lab.toml")
