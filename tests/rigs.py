"""Settings of simulated rigs: `night(folder, **rig("sbi", "watlow-pm"))`."""

BALANCES = ("mt-sics", "sbi")
FURNACES = ("eurotherm-2400", "eurotherm-3200", "watlow-pm")
_OPTIONS = {"eurotherm-3200": {"temperature_unit": "F"}, "alicat": {"flow_unit": "sccm"}}


def part(driver, **settings):
    return {"driver": driver, "port": "simulator", **_OPTIONS.get(driver, {}), **settings}


def rig(
    balance="mt-sics",
    furnace="eurotherm-2400",
    gas="alicat",
    thermocouple="keysight-34970a",
    **link,
):
    """None leaves a part out. `link` goes to every part, as in `timeout_s=0.05`."""
    drivers = {"balance": balance, "furnace": furnace, "gas": gas, "thermocouple": thermocouple}
    parts = {role: part(driver, **link) for role, driver in drivers.items() if driver}
    return {"driver": "rig", "port": None, **parts}
