"""A stored run as a curve, whether an instrument gave its readings or a file."""

from tgalife.curve import ZERO_CELSIUS_K, Curve, CurveInfo
from tgalife.storage.files import load_curve
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.samples import read_measurement
from tgalife.storage.store import Store


def run_curve(store: Store, campaign: CampaignRow, run: RunRow) -> Curve:
    if run["file_id"]:
        return load_curve(store, run)
    time_s, temperature_c, mass_mg = read_measurement(store, run["id"]).T
    definition, stated = campaign["definition"], run["info"] or {}
    info = CurveInfo(
        sample_name=definition["material"]["name"],
        sample_mass_mg=run["initial_mass_mg"],
        gas=definition["method"]["gas"],
        instrument=run["identity"],
        simulated=run["simulated"],
        run_on=run["started_at"].date().isoformat() if run["started_at"] else None,
        pan=stated.get("pan"),
        drift_ug_per_h=stated.get("drift_ug_per_h", CurveInfo.drift_ug_per_h),
        temperature_uncertainty_k=stated.get(
            "temperature_uncertainty_k", CurveInfo.temperature_uncertainty_k
        ),
    )
    source = f"run {run['id']} ({run['label']})"
    return Curve(time_s, temperature_c + ZERO_CELSIUS_K, mass_mg, source, info)
