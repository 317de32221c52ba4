import pytest


def write_run(folder, header):
    rows = [f"{m},{30 + 10 * max(m - 10, 0)},{min(100, 140 - 2 * m)}" for m in range(51)]
    (folder / "run.csv").write_text("\n".join([header, *rows, ""]), encoding="utf-8")


def test_json_summary(cli, tmp_path):
    write_run(tmp_path, "time_min,temperature_c,mass_mg")
    summary = cli("inspect", "run.csv", "--json").json
    assert (summary["format"], summary["points"], summary["findings"]) == ("delimited", 51, [])
    keys = ["first_mass_mg", "last_mass_over_first", "max_temperature_c", "duration_min"]
    assert [summary[key] for key in keys] == pytest.approx([100, 0.4, 430, 50])
    hold, ramp = summary["segments"]
    assert (hold["kind"], hold["main"], ramp["kind"], ramp["main"]) == ("hold", False, "ramp", True)
    assert (ramp["rate_k_per_min"], ramp["loss_percent"]) == pytest.approx((10, 60))


def test_percent_gives_no_mass(cli, tmp_path):
    write_run(tmp_path, "time_min,temperature_c,mass_percent")
    assert cli("inspect", "run.csv", "--json").json["first_mass_mg"] is None


def test_the_option_that_an_error_names_settles_it(cli, tmp_path):
    write_run(tmp_path, "time \x1b[2J x,temperature_c,mass_mg")
    refused = cli("inspect", "run.csv")
    assert refused.code == 2
    assert "--time-unit" in refused.err
    shown = cli("inspect", "run.csv", "--time-unit", "min")
    assert "in min, as told" in shown.out
    assert "main loss" in shown.out
    assert "\x1b[2J" not in shown.out + refused.err


@pytest.mark.parametrize("arguments", [["absent.csv"], ["."], ["run.csv", "--rate", "nan"]])
def test_bad_input_exits_with_two(cli, tmp_path, arguments):
    write_run(tmp_path, "time_min,temperature_c,mass_mg")
    assert cli("inspect", *arguments).code == 2


def test_header_and_chosen_segment_are_shown(cli, tmp_path):
    write_run(tmp_path, "Sample name,[bold]PTFE\nGas,air\ntime_min,temperature_c,mass_mg")
    shown = cli("inspect", "run.csv", "--segment", 1).out
    assert "[bold]PTFE" in shown
    assert 'mass: column 3 "mass_mg", in mg' in shown
    summary = cli("inspect", "run.csv", "--segment", 1, "--json").json
    assert [segment["main"] for segment in summary["segments"]] == [True, False]
    assert (summary["gas"], summary["points"]) == ("air", 51)
    assert "from 1 to 2" in cli("inspect", "run.csv", "--segment", 3).err
