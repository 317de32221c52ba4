"""The worker: takes a job from the store, analyses the campaign's runs, stores the result."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tgalife.acquisition.programmes.kinds import is_calibration
from tgalife.clock import utc_now
from tgalife.config.lab import Lab
from tgalife.errors import InputError, TgalifeError
from tgalife.service.decisions import decisions_of_job
from tgalife.storage import jobs
from tgalife.storage.campaigns import get_campaign
from tgalife.storage.rows import CampaignRow, JobRow
from tgalife.storage.store import Store, StoreUnavailable
from tgalife.storage.tables import OPEN_STATES

if TYPE_CHECKING:  # an idle worker needs no scipy, so the analysis is imported for a job
    from tgalife.analysis.results.stored import CampaignResult, StoredResult

log = logging.getLogger(__name__)

_IDLE_S = 0.5


def check_store(lab: Lab) -> None:
    """Refuse a store that no waiting will mend."""
    try:
        Store(lab.store).close()
    except InputError:
        raise
    except StoreUnavailable as error:
        log.warning("%s (trying again)", error)


def work(lab: Lab, stop: threading.Event) -> None:
    """Do jobs until told to stop, waiting for the store whatever is wrong with it."""
    logged = None
    while not stop.is_set():
        try:
            with Store(lab.store, create=False) as store:
                while not stop.is_set():
                    if not work_once(store, lab):
                        stop.wait(_IDLE_S)
        except (StoreUnavailable, InputError, OSError) as error:  # the service reports the store
            if str(error) != logged:
                log.debug("%s", error)
            logged = str(error)
            stop.wait(2 * _IDLE_S)


def result_of(store: Store, lab: Lab, campaign_id: int, job_id: int) -> "StoredResult":
    from tgalife.analysis.results.reading import readable
    from tgalife.service.stored import stored_results

    see_through(store, lab, campaign_id, job_id)
    return readable(stored_results(store, job_id=job_id)[0])


def see_through(store: Store, lab: Lab, campaign_id: int, job_id: int) -> None:
    """Do the job, or wait for the worker that has taken it."""
    while (job := jobs.get_job(store, job_id))["state"] in OPEN_STATES:
        if not work_once(store, lab, campaign_id):
            time.sleep(_IDLE_S)
    if job["error"]:
        raise TgalifeError(f"the analysis failed, and the readings are kept. {job['error']}")


def work_once(
    store: Store, lab: Lab, campaign_id: int | None = None, lease_s: float = jobs.LEASE_S
) -> bool:
    """Do one job, if there is one. A failed analysis is recorded on its job."""
    if (job := jobs.claim_job(store, campaign_id, lease_s)) is None:
        return False
    campaign = get_campaign(store, job["campaign_id"])
    calibrates = is_calibration(campaign["definition"])
    try:
        if job["attempts"] > jobs.MAX_ATTEMPTS:
            raise TgalifeError(f"{jobs.MAX_ATTEMPTS} workers in turn stopped in the middle of it.")
        with _holding(store, job, lease_s):
            finish = (_calibrated if calibrates else _analysed)(store, lab, campaign, job)
    except StoreUnavailable:
        raise  # the lease runs out, and the job is tried again
    except Exception as error:
        known = isinstance(error, TgalifeError)
        message = str(error) if known else f"unexpected {type(error).__name__}: {error}"
        jobs.fail_job(store, job, message)
        again = f"; `tgalife reanalyze {campaign['id']}` tries again"
        log.warning(
            "the analysis of %s failed%s. %s",
            *(campaign["name"], "" if calibrates else again, message),
            exc_info=not known,
            extra={"kind": "analysis_failed"},
        )
        return True
    finish()
    return True


def _analysed(store: Store, lab: Lab, campaign: CampaignRow, job: JobRow) -> Callable[[], None]:
    """What is returned stores the result, and tells of it."""
    from tgalife.reports.log_line import log_line
    from tgalife.service.stored import analyse_campaign

    result = analyse_campaign(store, lab, campaign, decisions_of_job(store, job))
    document, points = result.to_dict(), _point_rows(result)
    summary = f"{campaign['name']}: {log_line(result)}"

    def finish() -> None:
        if result_id := jobs.finish_job(store, job, document, points, summary):
            line = f"{utc_now():%Y-%m-%dT%H:%M:%SZ} result {result_id} {summary}"
            _append(lab.results_log, line)
            log.info("%s", summary, extra={"kind": "result"})
            _report(store, lab, result_id)

    return finish


def _calibrated(store: Store, lab: Lab, campaign: CampaignRow, job: JobRow) -> Callable[[], None]:
    from tgalife.reports.sections.calibration import in_a_line
    from tgalife.service.calibrating import calibrate_campaign, values_of

    calibration = calibrate_campaign(store, campaign)
    summary = f"{campaign['name']}: {in_a_line(calibration)}"

    def finish() -> None:
        if jobs.finish_calibration(store, job, values_of(calibration, campaign["id"]), summary):
            log.info("%s", summary, extra={"kind": "result"})

    return finish


def _report(store: Store, lab: Lab, result_id: int) -> None:
    try:
        from tgalife.analysis.results.reading import readable
        from tgalife.reports.files import report_name, save_report
        from tgalife.service.stored import result_curves, stored_results

        result = readable(stored_results(store, id=result_id)[0])
        save_report(lab.reports_folder / report_name(result), result, result_curves(store, result))
    except Exception as error:  # whatever it is, the result is safe and the worker goes on
        log.warning(
            "the result is stored, but its report failed; `tgalife report --result %d` tries "
            "again. %s",
            *(result_id, error),
            exc_info=not isinstance(error, TgalifeError),
        )


@contextmanager
def _holding(store: Store, job: JobRow, lease_s: float) -> Iterator[None]:
    done = threading.Event()

    def renew() -> None:
        while not done.wait(lease_s / 3):
            with suppress(StoreUnavailable):
                jobs.renew_lease(store, job, lease_s)

    threading.Thread(target=renew, name="lease", daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _point_rows(result: "CampaignResult") -> list[jobs.PointRow]:
    sources = result.sources
    return [
        jobs.PointRow(
            run_id=sources[point.run_index].run_id,
            level_percent=point.level_percent,
            temperature_c=point.temperature_c,
            time_s=point.time_s,
            heating_rate_k_per_min=point.heating_rate_k_per_min,
        )
        for point in result.points
    ]


def _append(path: Path, line: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
    except OSError as error:
        log.warning("the result is stored, but %s could not be written: %s", path, error)
