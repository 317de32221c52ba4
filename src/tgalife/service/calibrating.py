"""Calibrations on their way into the store: from a campaign's runs, or from files."""

from dataclasses import replace

from tgalife.acquisition.calibrations import calibrations_of
from tgalife.analysis.calibration import against_last, calibration_of
from tgalife.analysis.results.calibration import Calibration
from tgalife.clock import utc_now
from tgalife.config.calibration import Standard
from tgalife.storage.calibrations import CalibrationValues, insert_calibration
from tgalife.storage.campaigns import runs_of
from tgalife.storage.curves import run_curve
from tgalife.storage.rows import CampaignRow
from tgalife.storage.store import Store


def calibrate_campaign(store: Store, campaign: CampaignRow) -> Calibration:
    method = dict(campaign["definition"]["method"])
    listed = method["standards"]
    assert isinstance(listed, list)
    runs = [run for run in runs_of(store, campaign["id"]) if run["measured"]]
    curves = [run_curve(store, campaign, run) for run in runs]
    found = calibration_of(curves, [Standard.model_validate(one) for one in listed], None, None)
    found = replace(found, made_at=campaign["ended_at"] or utc_now())
    return of_instrument(store, campaign["instrument"] or "", found)


def of_instrument(store: Store, instrument: str, calibration: Calibration) -> Calibration:
    """Compared with the one before it."""
    earlier = [
        one for one in calibrations_of(store, instrument) if one.made_at <= calibration.made_at
    ]
    return against_last(replace(calibration, instrument=instrument), next(reversed(earlier), None))


def store_calibration(store: Store, instrument: str, calibration: Calibration) -> Calibration:
    calibration = of_instrument(store, instrument, calibration)
    with store.write() as connection:
        return replace(calibration, id=insert_calibration(connection, values_of(calibration)))


def values_of(calibration: Calibration, campaign_id: int | None = None) -> CalibrationValues:
    return {
        "instrument": calibration.instrument or "",
        "campaign_id": campaign_id,
        "made_at": calibration.made_at,
        "gas": calibration.gas,
        "pan": calibration.pan,
        "document": calibration.to_dict(),
    }
