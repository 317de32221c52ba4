"""A result document, printed for people. It takes the JSON form, so stored results show alike."""

from typing import Any

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from tgalife.cli.output import out, plain_table
from tgalife.reports.wording import CONDITION, PROFILE_METHODS, hold_outcome, life, next_runs
from tgalife.rounding import duration, plus_minus, significant, value_and_interval
from tgalife.text import printable

Document = dict[str, Any]

_STYLES = {
    "consistent": "bold green",
    "caution": "bold yellow",
    "unreliable": "bold red",
    "note": "bold",
}
_SHOWN_LEVELS = (0.5, 1, 2.5, 5, 10, 20, 50, 80)
_BASES = {"mass": "of the mass", "step": "of the step"}


def show_result(document: Document) -> None:
    if document["simulated"]:
        out.print("These readings come from a simulated instrument.\n", style="bold yellow")
    _show_answer(document)
    show_verdict(document)
    _show_lifetimes(document)
    for key, show in (
        ("holds", _show_holds),
        ("isoconversional", _show_levels),
        ("diagnostics", _show_diagnostics),
        ("within_run", _show_within_run),
    ):
        if document[key]:
            show(document)
    _show_runs(document["runs"])
    out.print("\nASTM E1877, with the standard's rule-of-thumb deviations", style="bold")
    out.print(indented(index_table(document["astm_e1877"])))
    show_findings(document)
    if document["next_runs"]:
        _show_next_runs(document["next_runs"])
    out.print(f"\nIntervals cover scatter only, never a change of mechanism. {CONDITION}")
    if document.get("rte"):
        out.print()
        show_rte(document["rte"])


def show_rte(document: Document) -> None:
    out.print(
        "After IEC TS 60216-7-1" + ", from simulated readings" * document["simulated"], style="bold"
    )
    table = Table.grid(padding=(0, 2))
    for name, key, unit in (
        ("RTE_A", "rte_a_c", "°C"),
        ("TI_A", "ti_a_c", "°C"),
        ("HIC_A", "hic_a_k", "K"),
    ):
        if estimate := document[key]:
            interval = f"95 % interval {estimate['low']:.1f} to {estimate['high']:.1f}" * bool(
                estimate["stderr"]
            )
            table.add_row(name, Text(f"{estimate['value']:.1f} {unit}", "bold"), interval)
    if document["rte_a_c"]:
        table.add_row("Class", Text(document["thermal_class"] or "below 90", "bold"), "IEC 60085")
    out.print(indented(table))
    show_verdict(document)
    show_findings(document)


def show_findings(document: Document) -> None:
    if document["findings"]:
        out.print("\nFindings", style="bold")
    for finding in document["findings"]:
        style = _STYLES[finding["severity"]]
        out.print(
            indented(Text.assemble((finding["code"], style), ": ", printable(finding["message"])))
        )


def index_table(endurance: Document) -> Table:
    """The standard's thermal index and, with a reference, its relative thermal index."""
    from tgalife.curve import ZERO_CELSIUS_K

    inputs = endurance["inputs"]
    names = {"thermal_index": "TI"}
    if inputs["reference_life_h"] is not None:
        names["relative_thermal_index"] = "RTI"
    table = Table.grid(padding=(0, 2))
    for key, name in names.items():
        index_k, deviation = endurance[f"{key}_k"], endurance[f"{key}_rsd"]
        text = "none: no temperature gives so short a life"
        if index_k is not None:
            text = f"{index_k - ZERO_CELSIUS_K:.1f} °C ({index_k:.1f} K)"
        if deviation is not None:
            text += f", relative deviation {deviation:.3f}"
        table.add_row(f"{name} for {in_hours(inputs['index_life_h'])}", text)
    return table


def in_hours(hours: float) -> str:
    return f"{hours:,.7g} h"


def indented(content: Table | Text) -> Padding:
    return Padding(content, (0, 0, 0, 2), expand=False)


def show_verdict(document: Document) -> None:
    codes = dict.fromkeys(f["code"] for f in document["findings"] if f["severity"] != "note")
    why = f"{', '.join(codes)}; see the findings below" if codes else "no finding bears on the life"
    verdict = document["verdict"]
    out.print(Text.assemble("\nVerdict: ", (verdict, _STYLES[verdict]), f" ({why})"))


def _show_answer(document: Document) -> None:
    table = Table.grid(padding=(0, 2))
    for name, key, unit in (
        ("Activation energy", "activation_energy_kj_per_mol", "kJ/mol"),
        (f"Thermal index for {in_hours(document['life_h'])}", "thermal_index_c", "°C"),
    ):
        value, interval = value_and_interval(document[key])
        table.add_row(name, Text(f"{value} {unit}", "bold"), f"95 % interval {interval}")
    if document["prefactor_per_s"] is not None:
        table.add_row(
            "Prefactor, if first order", f"{significant(document['prefactor_per_s'], 2)} /s"
        )
    out.print(table)


def _show_lifetimes(document: Document) -> None:
    level = f"{document['level_percent']:g} % {_BASES[document['basis']]}"
    out.print(f"\nTime to lose {level}", style="bold")
    first = document["lifetimes"][0]
    table = plain_table("At", "Life", "95 % interval", "If E falls")
    for row in document["lifetimes"]:
        value, interval = life(row["life_h"])
        fallen = duration(row["life_if_energy_falls_h"], 2)
        table.add_row(f"{row['temperature_c']:g} °C", Text(value, "bold"), interval, fallen)
    out.print(indented(table))
    note = (
        f"The evidence reaches down to {first['evidence_down_to_c']:.0f} °C. The last column is the "
        f"life if E fell to {first['lower_energy_kj_per_mol']:.0f} kJ/mol below that."
    )
    out.print(indented(Text(note)))


def _show_holds(document: Document) -> None:
    outcomes = [hold_outcome(hold) for hold in document["holds"]]
    table = plain_table(*outcomes[0])
    for outcome in outcomes:
        table.add_row(*outcome.values())
    out.print("\nHolds", style="bold")
    out.print(indented(table))


def _show_levels(document: Document) -> None:
    profile = document["isoconversional"]
    out.print(
        "\nActivation energy by level, in kJ/mol with the 95 % interval's half-width", style="bold"
    )
    table = plain_table("Loss", *PROFILE_METHODS.values())
    for index, level in enumerate(profile["levels_percent"]):
        energies = [profile[method][index] for method in PROFILE_METHODS]
        if level in (*_SHOWN_LEVELS, document["level_percent"]) and any(energies):
            table.add_row(f"{level:g} %", *(plus_minus(energy) for energy in energies))
    out.print(indented(table))


def _show_within_run(document: Document) -> None:
    within = document["within_run"]
    out.print(f"\nActivation energy along the run ({document['method']}), in kJ/mol", style="bold")
    table = plain_table("Loss", "Between", "E", "Std. error", "Classic", "")
    for row in within["values"]:
        numbers = (row[f"{key}_kj_per_mol"] for key in ("energy", "stderr", "classic"))
        table.add_row(
            f"{row['loss_percent']:.1f} %",
            f"{row['from_c']:.0f} and {row['to_c']:.0f} °C",
            *("-" if number is None else f"{number:.1f}" for number in numbers),
            f"rejected: {row['rejected']}" if row["rejected"] else "",
        )
    out.print(indented(table))
    classic = within["classic_kj_per_mol"]
    beside = f"; the classic extrapolation gives {classic:.1f}" if classic else ""
    out.print(f"  Pooled: {plus_minus(within['pooled_kj_per_mol'])}{beside}.")


def _show_next_runs(advice: Document) -> None:
    title, lines = next_runs(advice)
    out.print(f"\n{title}", style="bold")
    out.print(indented(Text("\n".join(lines))))


def _show_diagnostics(document: Document) -> None:
    lines = [document["diagnostics"]["varied_rate"]["summary"]]
    if kissinger := document["kissinger_kj_per_mol"]:
        lines.append(f"Kissinger's method gives {plus_minus(kissinger)} kJ/mol from the peaks.")
    for budget in document["diagnostics"]["error_budget"][:1]:
        if budget["life_factor"]:
            lines.append(
                f"Two standard errors in E move the life at {budget['service_temperature_c']:g} °C "
                f"by a factor of {significant(budget['life_factor'], 3)}."
            )
    out.print("\nDiagnostics", style="bold")
    out.print(indented(Text("\n".join(lines))))


def _show_runs(runs: list[Document]) -> None:
    out.print("\nRuns", style="bold")
    table = plain_table("K/min", "Level at", "Onset", "Window", "Source")
    for run in sorted(runs, key=lambda run: run["heating_rate_k_per_min"] or 0):
        table.add_row(
            significant(rate, 3) if (rate := run["heating_rate_k_per_min"]) else "-",
            f"{run['temperature_c']:.1f} °C",
            f"{onset_c:.0f} °C"
            if (onset_c := (run["onsets"] or {}).get("tangent_onset_c"))
            else "-",
            f"{run['window']['from_c']:.0f} to {run['window']['to_c']:.0f} °C",
            printable(run["source"]),
        )
    out.print(indented(table))
    start, end = (
        f"{edge} as asked" if runs[0]["window"][key] else f"{edge} with the main loss's segment"
        for key, edge in (("from_given", "starts"), ("to_given", "ends"))
    )
    if runs[0]["heating_rate_k_per_min"] is None:
        return
    if not any(runs[0]["window"][key] for key in ("from_given", "to_given")):
        out.print("  Each window is the segment with the main loss, or the one chosen for it.")
    else:
        out.print(f"  Each window {start} and {end}.")
