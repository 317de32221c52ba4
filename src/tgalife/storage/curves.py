"""A stored run as a curve, whether an instrument gave its readings or a file."""

from tgalife.curve import ZERO_CELSIUS_K, Curve, CurveInfo
from tgalife.storage.contents import StoredPlan
from tgalife.storage.files import load_curve
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.samples import read_measurement
from tgalife.storage.store import Store

_NEARLY_THERE_K = 6.0


def run_curve(store: Store, campaign: CampaignRow, run: RunRow) -> Curve:
    if run["file_id"]:
        curve, plan = load_curve(store, run), run["plan"]
        is_chosen = plan and (plan["is_closing_hold"] or plan["needs_loss_percent"])
        return _measured_part(curve, plan) if plan and is_chosen else curve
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


def _measured_part(curve: Curve, plan: StoredPlan) -> Curve:
    """From the end of its settling, as we would have recorded it.

    A run that the planner has chosen loses little, perhaps less than its heat-up does in moisture.
    """
    settling = [step for step in plan["steps"] if step["phase"] == "equilibrate"][-1]
    at_c, settling_s = (float(str(settling[key])) for key in ("at_c", "duration_s"))
    is_there = curve.temperature_k - ZERO_CELSIUS_K > at_c - _NEARLY_THERE_K
    if is_there.sum() < 2:
        return curve
    first_s, last_s = curve.time_s[is_there][[0, -1]]
    from_s = first_s + min(settling_s, (last_s - first_s) / 2)
    kept = (from_s <= curve.time_s) & (curve.time_s <= last_s)
    columns = (curve.time_s[kept], curve.temperature_k[kept], curve.mass_mg[kept])
    return Curve(*columns, curve.source, curve.info) if kept.sum() > 1 else curve
