"""A fit on the terminal."""

from typing import Any

from rich.text import Text

from tgalife.cli.output import out, plain_table
from tgalife.reports.wording import CONDITION, PARAMETERS, life
from tgalife.rounding import significant, value_and_interval
from tgalife.text import printable


def show_fit(document: dict[str, Any]) -> None:
    if document["simulated"]:
        out.print("These readings come from a simulated instrument.\n", style="bold yellow")
    _show_ranking(document["models"])
    _show_reactions(document["models"][0])
    _show_lives(document)
    if document["findings"]:
        out.print("\nFindings", style="bold")
    for finding in document["findings"]:
        style = "bold" if finding["severity"] == "note" else "bold yellow"
        out.print(Text.assemble((finding["code"], style), ": ", printable(finding["message"])))
    out.print(f"\nIntervals hold only if the model is right. {CONDITION}")


def _show_ranking(models: list[dict[str, Any]]) -> None:
    table = plain_table("Model", "Values", "Behind by", "Misfit, %", "Left out, %")
    for model in models:
        table.add_row(
            Text(model["name"], "bold" if model["contender"] else ""),
            str(model["parameter_count"]),
            f"{model['delta_score']:.1f}",
            significant(model["rms_percent"], 2),
            significant(model["left_out_rms_percent"], 2),
        )
    out.print(table)


def _show_reactions(model: dict[str, Any]) -> None:
    out.print(f"\nParameters of {model['name']}", style="bold")
    table = plain_table("Reaction", "Parameter", "Value", "95 % interval")
    for number, reaction in enumerate(model["reactions"], 1):
        rows = [(name, reaction[key]) for key, name in PARAMETERS.items() if reaction[key]]
        for row, (name, estimate) in enumerate(rows):
            table.add_row("" if row else str(number), name, *value_and_interval(estimate))
    out.print(table)


def _show_lives(document: dict[str, Any]) -> None:
    rows = [(row, model["name"]) for model in document["models"] for row in model["lifetimes"]]
    if not rows:
        out.print("\nAdd --service-temperature for the time to the level.")
        return
    level = f"{document['level_percent']:g} % of the {document['basis']}"
    out.print(f"\nTime to lose {level}", style="bold")
    table = plain_table("At", "Model", "Life", "95 % interval")
    for row, name in sorted(rows, key=lambda pair: pair[0]["temperature_c"]):
        table.add_row(f"{row['temperature_c']:g} °C", name, *life(row["life_h"]))
    out.print(table)
    out.print(f"The evidence reaches down to {document['lowest_evidence_c']:.0f} °C.")
