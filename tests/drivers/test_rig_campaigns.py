import pytest

from tests.nights import PTFE_KJ_PER_MOL, QUICK, campaign_text, night
from tests.rigs import BALANCES, FURNACES, rig

CAMPAIGN = campaign_text({**QUICK, "sample_interval_s": 10})


@pytest.mark.parametrize("furnace", FURNACES)
@pytest.mark.parametrize("balance", BALANCES)
def test_a_campaign_finds_the_true_energy_and_ends_safe(tmp_path, balance, furnace):
    with night(tmp_path, **rig(balance, furnace)) as n:
        n.run(CAMPAIGN)
        assert n.row["state"] == "completed", n.row["reason"]
        assert n.energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.01)
        assert all(run["simulated"] for run in n.runs)
        assert n.bench.setpoint_c is None
        assert n.devices["furnace"].memory_writes <= 12 * len(n.runs)
        assert n.devices["gas"].memory_writes == 2


def test_without_a_sample_thermocouple_the_lag_lowers_the_energy_as_documented(tmp_path):
    with night(tmp_path, **rig(gas=None, thermocouple=None)) as n:
        n.run(CAMPAIGN)
        assert n.row["state"] == "completed", n.row["reason"]
        assert n.energy / PTFE_KJ_PER_MOL == pytest.approx(0.94, abs=0.01)
        assert "furnace_temperature" in [finding["code"] for finding in n.result["findings"]]
