"""The analysis of a stored campaign, and its stored results."""

from dataclasses import asdict, replace

from tgalife.analysis.api import analyze
from tgalife.analysis.rte import assess
from tgalife.config.rte import Aged, CampaignRte, Details, Transitions
from tgalife.curve import Curve
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.service.stored_runs import is_blank, less_blanks, usable_runs
from tgalife.storage.campaigns import Row, get_campaign, runs_of
from tgalife.storage.jobs import list_results
from tgalife.storage.samples import has_sample_thermocouple
from tgalife.storage.store import Store

_FURNACE_TEMPERATURE = Finding(
    "furnace_temperature",
    "the furnace's temperature stood in for the sample's, which trails it more the faster the "
    "ramp; a lag of 5 s can lower E by 6 %. Add a sample thermocouple, or use slower ramps.",
)


def analyse_campaign(store: Store, campaign: Row, settings: Row) -> tuple[Row, list[Row]]:
    """The result's document and its conversion points. `settings` may name `without_runs`."""
    material = campaign["definition"]["material"]
    settings = {key: material.get(key) for key in Transitions.model_fields} | settings
    without = settings.pop("without_runs", [])
    decided = {"left_out": settings.pop("left_out", []), "reason": settings.pop("reason", None)}
    every = runs_of(store, campaign["id"])
    runs, blanks = usable_runs([run for run in every if run["id"] not in without])
    curves = less_blanks(store, campaign, runs, blanks)
    method = campaign["definition"].get("method", {}).get("kind")
    result = analyze(curves, method="multi-rate" if method == "adaptive" else method, **settings)
    doubts = _findings(every, bool(blanks))
    if not all(has_sample_thermocouple(store, run["id"]) for run in runs):
        doubts.append(_FURNACE_TEMPERATURE)
    document = replace(result, findings=(*result.findings, *doubts)).to_dict()
    document["material"] = material
    document["settings"]["without_runs"] = without
    document["settings"] |= decided
    document["method_settings"] = campaign["definition"].get("method")
    document["details"] = campaign["definition"].get("details", {})
    document["rte"] = _rating(store, campaign, document)
    for entry in (*document["runs"], *document["holds"]):
        index = entry["curve_index"]
        entry["run_id"] = runs[index]["id"]
        entry["blank_run_id"] = blanks[index]["id"] if index < len(blanks) else None
    points = [asdict(point) for point in result.points]
    return document, [{"run_id": runs[point.pop("run_index")]["id"], **point} for point in points]


def _rating(store: Store, campaign: Row, document: Row) -> Row | None:
    if "rte" not in campaign["definition"]:
        return None
    given = CampaignRte.model_validate(campaign["definition"]["rte"])
    candidate = Aged(campaign=campaign["id"], **given.model_dump(exclude={"reference"}))

    def result_of(material: Aged) -> Row:
        return document if material is candidate else latest_result(store, material.campaign or "")

    try:
        return assess(candidate, given.reference, Details(**document["details"]), result_of)
    except InputError as error:  # the night's own result stands without it
        document["findings"].append(asdict(Finding("rte_missing", f"no rating: {error}", "note")))
        return None


def latest_result(store: Store, campaign: str | int) -> Row:
    if not (results := list_results(store, campaign_id=get_campaign(store, campaign)["id"])):
        raise InputError(f"campaign {campaign} has no result yet; analyse it, or type its E in.")
    return results[-1]


def result_curves(store: Store, document: Row) -> list[Curve]:
    """The runs that a stored result rests on, less their blanks, in `curve_index` order."""
    campaign = get_campaign(store, document["campaign_id"])
    by_id = {run["id"]: run for run in runs_of(store, campaign["id"])}
    used = {
        entry["curve_index"]: entry for entry in (*document["runs"], *document.get("holds", ()))
    }
    entries = [used[index] for index in sorted(used)]
    runs = [by_id[entry["run_id"]] for entry in entries]
    blanks = [by_id[entry["blank_run_id"]] for entry in entries if entry.get("blank_run_id")]
    return less_blanks(store, campaign, runs, blanks)


def _findings(runs: list[Row], blanks_used: bool) -> list[Finding]:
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
