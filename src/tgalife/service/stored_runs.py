"""A stored campaign's runs as curves."""

from tgalife.acquisition.calibrations import calibration_for
from tgalife.analysis.corrections.blanks import less_blank, smoothed
from tgalife.analysis.instrument import InstrumentKeywords
from tgalife.config.lab import Lab
from tgalife.curve import Curve
from tgalife.storage.curves import run_curve
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.store import Store


def usable_runs(every: list[RunRow]) -> tuple[list[RunRow], list[RunRow]]:
    measured = [run for run in every if run["measured"]]
    runs = sorted((run for run in measured if not is_blank(run)), key=_is_closing_hold)
    return runs, _blanks_for(runs, measured)


def for_analysis(
    store: Store,
    lab: Lab,
    campaign: CampaignRow,
    runs: list[RunRow],
    blanks: list[RunRow],
    corrections: bool,
) -> tuple[list[Curve], InstrumentKeywords]:
    """The curves, and what the store and the lab file know of their instrument.

    Blanks that the campaign planned are part of its measurement, and are always subtracted.
    """
    instrument = lab.instruments.get(campaign["instrument"] or "")
    stated = instrument.stated_errors().model_dump(exclude_unset=True) if instrument else {}
    known: InstrumentKeywords = {"blanks": [], "calibration": None, "instrument_errors": stated}
    if not corrections:
        return less_blanks(store, campaign, runs, blanks), known
    distinct = {blank["id"]: blank for blank in blanks}.values()
    known["blanks"] = [run_curve(store, campaign, blank) for blank in distinct]
    known["calibration"] = calibration_for(store, campaign)
    return [run_curve(store, campaign, run) for run in runs], known


def less_blanks(
    store: Store, campaign: CampaignRow, runs: list[RunRow], blanks: list[RunRow]
) -> list[Curve]:
    curves = [run_curve(store, campaign, run) for run in runs]
    if not blanks:
        return curves
    pairs = zip(curves, blanks, strict=False)  # a closing hold comes last, and needs none
    corrected = [
        less_blank(curve, [smoothed(run_curve(store, campaign, blank))]) for curve, blank in pairs
    ]
    return corrected + curves[len(blanks) :]


def is_blank(run: RunRow) -> bool:
    is_planned = run["plan"] and run["plan"].get("blank")
    return bool(is_planned or (run["info"] and run["info"].get("is_blank")))


def _is_closing_hold(run: RunRow) -> bool:
    return bool(run["plan"] and run["plan"].get("is_closing_hold"))


def _programme(run: RunRow) -> str | None:
    if run["plan"]:
        return repr(run["plan"]["steps"])
    return repr(run["info"].get("programme")) if run["info"] else None


def _blanks_for(runs: list[RunRow], usable: list[RunRow]) -> list[RunRow]:
    """One for each run or none at all, since correcting only some rates would tilt the line."""
    blanks = {_programme(run): run for run in usable if is_blank(run)}
    ramps = [run for run in runs if not _is_closing_hold(run)]
    found = [blanks.get(_programme(run)) for run in ramps]
    return list(filter(None, found)) if all(found) else []
