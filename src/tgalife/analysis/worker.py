"""The worker: takes a job from the store, analyses the campaign's runs, stores the result."""

import logging
from dataclasses import asdict
from pathlib import Path

from tgalife.analysis.api import analyze
from tgalife.clock import utc_now
from tgalife.curve import ZERO_CELSIUS_K, Curve, CurveInfo
from tgalife.errors import TgalifeError
from tgalife.storage import jobs
from tgalife.storage.campaigns import Row, get_campaign, runs_of
from tgalife.storage.samples import read_measurement
from tgalife.storage.store import Store, StoreUnavailable

log = logging.getLogger(__name__)


def work_once(store: Store, results_log: Path, campaign_id: int | None = None) -> bool:
    """Do one job, if there is one. A failed analysis is recorded on its job."""
    if (job := jobs.claim_job(store, campaign_id)) is None:
        return False
    campaign = get_campaign(store, job["campaign_id"])
    try:
        document, points = _analyse(store, campaign, job["settings"])
    except StoreUnavailable:
        raise  # the lease runs out, and the job is tried again
    except Exception as error:
        known = isinstance(error, TgalifeError)
        message = str(error) if known else f"unexpected {type(error).__name__}: {error}"
        log.warning("analysis of %s failed: %s", campaign["name"], message, exc_info=not known)
        jobs.fail_job(store, job, message)
        return True
    summary = f"{campaign['name']}: {_summary(document)}"
    if result_id := jobs.finish_job(store, job, document, points, summary):
        _append(results_log, f"{utc_now():%Y-%m-%dT%H:%M:%SZ} result {result_id} {summary}")
    return True


def _analyse(store: Store, campaign: Row, settings: Row) -> tuple[Row, list[Row]]:
    runs = [run for run in runs_of(store, campaign["id"]) if run["measured"]]
    result = analyze([_curve(store, campaign, run) for run in runs], **settings)
    document = result.to_dict()
    document["material"] = campaign["definition"]["material"]
    for entry, run in zip(document["runs"], runs, strict=True):
        entry["run_id"] = run["id"]
    points = [asdict(point) for point in result.points]
    return document, [{"run_id": runs[point.pop("run_index")]["id"], **point} for point in points]


def _curve(store: Store, campaign: Row, run: Row) -> Curve:
    time_s, temperature_c, mass_mg = read_measurement(store, run["id"]).T
    definition = campaign["definition"]
    info = CurveInfo(
        sample_name=definition["material"]["name"],
        sample_mass_mg=run["initial_mass_mg"],
        gas=definition["method"]["gas"],
        instrument=run["identity"],
        simulated=run["simulated"],
    )
    source = f"run {run['id']} ({run['label']})"
    return Curve(time_s, temperature_c + ZERO_CELSIUS_K, mass_mg, source, info)


def _summary(document: Row) -> str:
    def interval(estimate: Row | None, form: str) -> str:
        values = [(estimate or {}).get(key) for key in ("value", "low", "high")]
        return "{} ({} to {})".format(*("?" if v is None else format(v, form) for v in values))

    parts = [
        f"E {interval(document['activation_energy_kj_per_mol'], '.1f')} kJ/mol "
        f"at {document['level_percent']:g} %",
        f"thermal index {interval(document['thermal_index_c'], '.1f')} °C",
        *(
            f"life at {life['temperature_c']:g} °C {interval(life['life_h'], '.3g')} h"
            for life in document["lifetimes"]
        ),
        *(finding["code"] for finding in document["findings"]),
    ]
    return "; ".join(parts + ["simulated"] * document["simulated"])


def _append(path: Path, line: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
    except OSError as error:
        log.warning("the result is stored, but %s could not be written: %s", path, error)
