"""The report of an analysis: E, lifetimes and the thermal index, with what ASTM E1877 asks for."""

from collections.abc import Iterator, Sequence

from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.reports import wording
from tgalife.reports.charts.endurance import tga_endurance
from tgalife.reports.charts.kinetics import kinetic_charts
from tgalife.reports.charts.runs import by_index, run_charts
from tgalife.reports.layout import Document, Section, Table
from tgalife.reports.record import record
from tgalife.reports.sections import rating as rating_report
from tgalife.reports.wording import items, quantity, stated
from tgalife.rounding import duration, significant

_METHODS = {
    "ofw": "Ozawa/Flynn/Wall, from ramps at several heating rates (the equations of ASTM E1641)",
    "isothermal": "times to the level in holds at several temperatures",
    "factor-jump": "factor jump (Flynn and Dickens), from plateaus in one run",
    "modulated": "modulated temperature (Blaine and Hahn), within one run",
}


def sections(document: Document, curves: Sequence[Curve]) -> Iterator[Section]:
    rating = document.get("rte")
    findings = document["findings"] + (rating["findings"] if rating else [])
    yield _answer(document)
    evidence_c = document["lifetimes"][0]["evidence_down_to_c"]
    step = (
        f"Test the extrapolation with a hold or oven ageing below {evidence_c:.0f} °C, where the "
        "evidence ends, and correlate the loss of mass with the property that matters in service."
    )
    yield from wording.verdict_and_next(findings, step)
    yield _lifetimes(document)
    charts = [*run_charts(document, curves), *kinetic_charts(document), *tga_endurance(document)]
    charts += [rating_report.chart(rating)] if rating else []
    yield Section("Figures", [chart for chart in charts if chart.series], new_page=True)
    yield wording.findings_section(findings)
    yield _runs(document, curves)
    if document["holds"]:
        yield _holds(document["holds"])
    if document["next_runs"]:
        yield Section(*wording.next_runs(document["next_runs"]))
    yield _e1877(document)
    standards = "ASTM E1877-15"
    if rating:
        yield from rating_report.particulars(rating, document, curves)
        standards += f" and {rating_report.STANDARD}"
    yield from record(document, curves, f"It follows the equations of {standards}.")


def _answer(document: Document) -> Section:
    energy = quantity(document["activation_energy_kj_per_mol"], "kJ/mol")
    rows: list[Sequence[str]] = [
        (
            f"Thermal index for {stated(document['life_h'], 'h')}",
            *quantity(document["thermal_index_c"], "°C"),
        ),
        ("Activation energy, E", *energy),
    ]
    rows += rating_report.answer_rows(document["rte"]) if document.get("rte") else []
    note = (
        f"The life ends at a loss of {wording.level(document)}. Intervals cover scatter only, "
        f"never a change of mechanism. {wording.CONDITION}"
    )
    return Section("Answer", [wording.answers(rows), note])


def _lifetimes(document: Document) -> Section:
    rows = [
        (
            f"{row['temperature_c']:g} °C",
            *wording.life(row["life_h"]),
            duration(row["life_if_energy_falls_h"], 2),
        )
        for row in document["lifetimes"]
    ]
    first = document["lifetimes"][0]
    note = (
        f"The last column is the life if E fell to {first['lower_energy_kj_per_mol']:.0f} kJ/mol "
        f"below {first['evidence_down_to_c']:.0f} °C, where the evidence ends."
    )
    table = Table(rows, ("At", "Life", wording.INTERVAL, "If E falls"), (2, 3, 6, 3), strong=True)
    return Section(f"Time to lose {wording.level(document)}", [table, note])


def _runs(document: Document, curves: Sequence[Curve]) -> Section:
    masses_mg = {i: c.info.sample_mass_mg for i, c in by_index(document, curves).items()}
    rows = [
        (
            wording.file_name(run["source"]),
            significant(rate, 3) if (rate := run["heating_rate_k_per_min"]) else "-",
            f"{mass_mg:.3f} mg" if (mass_mg := masses_mg.get(run["curve_index"])) else stated(None),
            f"{run['temperature_c']:.1f} °C",
            f"{run['window']['from_c']:.0f} to {run['window']['to_c']:.0f} °C",
        )
        for run in sorted(document["runs"], key=lambda run: run["heating_rate_k_per_min"] or 0)
    ]
    head = ("Source", "K/min", "Mass", "Level at", "Window")
    return Section("Runs", [Table(rows, head, (7, 2, 3, 2.5, 3.5))])


def _holds(holds: Sequence[Document]) -> Section:
    outcomes = [{"Source": wording.file_name(h["source"])} | wording.hold_outcome(h) for h in holds]
    table = Table([list(row.values()) for row in outcomes], list(outcomes[0]), (5, 4, 5, 3, 4))
    return Section("Holds", [table, "A hold takes no part in the fit, and so can test it."])


def _e1877(document: Document) -> Section:
    standard, material = document["astm_e1877"], document.get("material") or {}
    inputs = standard["inputs"]
    deviation = inputs["energy_sd_kj_per_mol"]
    energy = quantity(document["activation_energy_kj_per_mol"], "kJ/mol")[0]
    anchor = "of the anchor run" if document["method"] == "ofw" else "of the equivalent ramp"
    rows: list[tuple[str, str]] = [
        ("Material", stated(material.get("name"))),
        *((key.capitalize(), stated(material.get(key))) for key in ("maker", "lot", "composition")),
        (
            "E, and its standard deviation",
            f"{energy}; {significant(deviation, 2) + ' kJ/mol' if deviation else 'unknown'}",
        ),
        ("Source of E", _METHODS[document["method"]]),
        ("Failure criterion", f"a loss of {wording.level(document)}"),
        ("Heating rate, β", f"{significant(inputs['rate_k_per_min'], 3)} K/min, {anchor}"),
        ("Temperature at failure, Tc", f"{inputs['failure_temperature_k']:.1f} K, {anchor}"),
        ("Deviations of β and Tc", wording.NOT_PROVIDED),
        ("Temperature integral, a", f"{standard['a']:.3f}, computed at E/(R·Tc)"),
        (
            f"Thermal index for {stated(inputs['index_life_h'], 'h')}",
            _index(standard, "thermal_index"),
        ),
    ]
    if inputs["reference_life_h"] is not None:
        reference = f"{stated(inputs['reference_life_h'], 'h')} at {inputs['reference_temperature_k']:.1f} K"
        rows += [
            ("Reference life", reference),
            ("Relative thermal index", _index(standard, "relative_thermal_index")),
        ]
    note = (
        "The standard takes one run and rule-of-thumb deviations, so its index may differ from "
        "the answer on the first page, which takes all runs."
    )
    return Section("Items for ASTM E1877", [items([*rows, ("Edition", "ASTM E1877-15")]), note])


def _index(standard: Document, key: str) -> str:
    index_k, deviation = standard[f"{key}_k"], standard[f"{key}_rsd"]
    if index_k is None:
        return "none: no temperature gives so short a life"
    decimals = 0 if (deviation or 0) * index_k >= 1.5 else 1
    text = f"{index_k - ZERO_CELSIUS_K:.{decimals}f} °C ({index_k:.{decimals}f} K)"
    return f"{text}, relative deviation {significant(deviation, 2)}" if deviation else text
