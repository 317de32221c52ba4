"""Which of an instrument's stored calibrations holds for a campaign."""

from tgalife.analysis.checks.conditions import gas_name
from tgalife.analysis.results.calibration import Calibration, calibration_from
from tgalife.clock import utc_now
from tgalife.storage.calibrations import calibration_rows
from tgalife.storage.rows import CampaignRow
from tgalife.storage.store import Store


def calibrations_of(store: Store, instrument: str) -> list[Calibration]:
    """Oldest first."""
    rows = calibration_rows(store, instrument)
    return [calibration_from({**row["document"], "id": row["id"]}) for row in rows]


def calibration_for(store: Store, campaign: CampaignRow) -> Calibration | None:
    """The last before it ended, or else the first after; in its own gas, if there is one."""
    if not campaign["instrument"]:
        return None
    every = calibrations_of(store, campaign["instrument"])
    method = campaign["definition"].get("method")
    in_its_gas = [one for one in every if method and gas_name(one.gas) == method["gas"]]
    choices, ended_at = in_its_gas or every, campaign["ended_at"] or utc_now()
    before = [one for one in choices if one.made_at <= ended_at]
    return next(iter(before[-1:] or choices), None)
