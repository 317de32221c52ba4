"""The analysis of a stored campaign, and its stored results."""

from dataclasses import replace
from functools import partial

from pydantic import TypeAdapter

from tgalife.acquisition.programmes.kinds import analysis_method_of
from tgalife.analysis.api import analyze
from tgalife.analysis.results.reading import UnreadableError, read_stored, readable
from tgalife.analysis.results.stored import (
    CampaignResult,
    LeftOut,
    StoredHold,
    StoredMaterial,
    StoredResult,
    StoredRun,
    StoredSettings,
    UnreadableResult,
)
from tgalife.analysis.rte import assess
from tgalife.analysis.uncertainty.judgement import judged
from tgalife.config.lab import Lab
from tgalife.config.rte import Aged, CampaignRte, Details
from tgalife.curve import Curve
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.service.decisions import Decisions, with_transitions
from tgalife.service.stored_runs import for_analysis, is_blank, less_blanks, usable_runs
from tgalife.storage.campaigns import get_campaign, runs_of
from tgalife.storage.jobs import list_results, run_label
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.samples import has_sample_thermocouple
from tgalife.storage.store import Store

_FURNACE_TEMPERATURE = Finding(
    "furnace_temperature",
    "the furnace's temperature stood in for the sample's, which trails it more the faster the "
    "ramp; a lag of 5 s can lower E by 6 %. Add a sample thermocouple, or use slower ramps.",
)


def analyse_campaign(
    store: Store, lab: Lab, campaign: CampaignRow, decisions: Decisions
) -> CampaignResult:
    keywords = with_transitions(decisions, campaign).settings.model_dump()
    left_out = tuple(LeftOut(run.run_id, run.label, run.reason) for run in decisions.left_out)
    without = tuple(run.run_id for run in left_out)
    material = TypeAdapter(StoredMaterial).validate_python(campaign["definition"]["material"])
    every = runs_of(store, campaign["id"])
    runs, blanks = usable_runs([run for run in every if run["id"] not in without])
    curves, known = for_analysis(store, lab, campaign, runs, blanks, keywords["corrections"])
    method = analysis_method_of(campaign["definition"])
    result = analyze(curves, method=method, **keywords, **known)
    doubts = _findings(every, bool(blanks))
    if not all(has_sample_thermocouple(store, run["id"]) for run in runs):
        doubts.append(_FURNACE_TEMPERATURE)

    assert result.assurance
    assurance, findings = judged(result.assurance, (*result.findings, *doubts))
    unrated = CampaignResult(
        **vars(result),
        material=material,
        method_settings=campaign["definition"].get("method"),
        details=Details.model_validate(campaign["definition"].get("details", {})),
        left_out=left_out,
        settings_reason=decisions.settings_reason,
    )
    unrated = replace(
        _with_run_ids(unrated, [run["id"] for run in runs], [blank["id"] for blank in blanks]),
        findings=findings,
        assurance=assurance,
        settings=StoredSettings(**vars(result.settings), without_runs=without),
    )
    return _rated(store, campaign, unrated)


def _with_run_ids(result: CampaignResult, ids: list[int], blank_ids: list[int]) -> CampaignResult:
    """Both lists are in the order of the curves. A closing hold comes last, and has no blank."""
    blanks = dict(enumerate(blank_ids))
    runs = (
        StoredRun(
            **vars(run), run_id=ids[run.curve_index], blank_run_id=blanks.get(run.curve_index)
        )
        for run in result.runs
    )
    holds = (
        StoredHold(
            **vars(one), run_id=ids[one.curve_index], blank_run_id=blanks.get(one.curve_index)
        )
        for one in result.holds
    )
    return replace(result, runs=tuple(runs), holds=tuple(holds))


def _rated(store: Store, campaign: CampaignRow, result: CampaignResult) -> CampaignResult:
    if "rte" not in campaign["definition"]:
        return result
    given = CampaignRte.model_validate(campaign["definition"]["rte"])
    candidate = Aged(campaign=campaign["id"], **given.model_dump(exclude={"reference"}))

    def result_of(material: Aged) -> CampaignResult:
        return result if material is candidate else latest_result(store, material.campaign or "")

    try:
        return replace(result, rte=assess(candidate, given.reference, result.details, result_of))
    except (InputError, UnreadableError) as error:  # the night's own result stands without it
        missing = Finding("rte_missing", f"no rating: {error}", "note")
        return replace(result, findings=(*result.findings, missing))


def stored_results(
    store: Store, latest: int | None = None, **match: int | None
) -> list[StoredResult | UnreadableResult]:
    """Chosen as for `list_results`, oldest first."""
    rows = list_results(store, latest, **match)
    return [read_stored(row, partial(run_label, store)) for row in rows]


def latest_result(store: Store, campaign: str | int) -> StoredResult:
    """If it is unreadable that is an error, since an earlier one may have been set aside."""
    found = stored_results(store, latest=1, campaign_id=get_campaign(store, campaign)["id"])
    if not found:
        raise InputError(f"campaign {campaign} has no result yet; analyse it, or type its E in.")
    return readable(found[0])


def result_curves(store: Store, result: StoredResult) -> list[Curve]:
    """The runs that a stored result rests on, less their blanks, in `curve_index` order."""
    campaign = get_campaign(store, result.campaign_id)
    by_id = {run["id"]: run for run in runs_of(store, result.campaign_id)}
    curves = []
    for _, entry in sorted(result.sources.items()):
        blanks = [by_id[entry.blank_run_id]] if entry.blank_run_id else []
        curves += less_blanks(store, campaign, [by_id[entry.run_id]], blanks)
    return curves


def _findings(runs: list[RunRow], blanks_used: bool) -> list[Finding]:
    findings = []
    replaced = {run["replaces_id"] for run in runs}
    missing = [r for r in runs if not (r["measured"] or r["id"] in replaced or r["file_id"])]
    if listed := ", ".join(f"{run['label']} ({run['state']})" for run in missing):
        message = f"these runs were not measured: {listed}. `tgalife runs` says why."
        findings.append(Finding("runs_missing", message, "note"))
    if any(map(is_blank, runs)) and not blanks_used:
        message = "not every rate has its blank, so none was subtracted. Repeat the missing blanks."
        findings.append(Finding("blank_missing", message))
    return findings
