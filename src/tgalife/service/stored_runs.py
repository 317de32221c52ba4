"""A stored campaign's runs as curves."""

from tgalife.analysis.blanks import subtract_blank
from tgalife.curve import Curve
from tgalife.storage.campaigns import Row
from tgalife.storage.curves import run_curve
from tgalife.storage.store import Store


def usable_runs(every: list[Row]) -> tuple[list[Row], list[Row]]:
    measured = [run for run in every if run["measured"]]
    runs = [run for run in measured if not is_blank(run)]
    return runs, _blanks_for(runs, measured)


def less_blanks(store: Store, campaign: Row, runs: list[Row], blanks: list[Row]) -> list[Curve]:
    curves = [run_curve(store, campaign, run) for run in runs]
    if not blanks:
        return curves
    pairs = zip(curves, blanks, strict=False)  # a closing hold comes last, and needs none
    corrected = [subtract_blank(curve, run_curve(store, campaign, blank)) for curve, blank in pairs]
    return corrected + curves[len(blanks) :]


def is_blank(run: Row) -> bool:
    return bool((run["plan"] or {}).get("blank"))


def _blanks_for(runs: list[Row], usable: list[Row]) -> list[Row]:
    """One for each run or none at all, since correcting only some rates would tilt the line."""
    blanks = {repr(run["plan"]["steps"]): run for run in usable if is_blank(run)}
    ramps = [run for run in runs if blanks and not run["plan"].get("is_closing_hold")]
    found = [blanks.get(repr(run["plan"]["steps"])) for run in ramps]
    return list(filter(None, found)) if all(found) else []
