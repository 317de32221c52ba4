"""A prediction on the terminal."""

from typing import Any

from rich.text import Text

from tgalife.cli.output import out, plain_table
from tgalife.reports.wording import CONDITION
from tgalife.rounding import duration, life_digits, significant
from tgalife.text import printable

_Document = dict[str, Any]
_STYLES = {"note": "bold", "caution": "bold yellow", "unreliable": "bold red"}


def show_prediction(document: _Document) -> None:
    if document["simulated"]:
        out.print("These readings come from a simulated instrument.\n", style="bold yellow")
    for service in document["predictions"]:
        _show_times(service, document)
        _show_losses(service, document["most_loss_percent"])
    for hold in document["holds"]:
        _show_hold(hold)
    for finding in document["findings"]:
        code = (finding["code"], _STYLES[finding["severity"]])
        out.print(Text.assemble(code, ": ", printable(finding["message"]), "\n"))
    out.print(f"Intervals cover scatter only, never a change of mechanism. {CONDITION}")


def _time_cells(time_h: _Document, ends_h: float | None = None) -> tuple[str, str]:
    value, low, high = (
        "after the log"
        if ends_h and time_h[k] is None
        else duration(time_h[k], life_digits(time_h))
        for k in ("value", "low", "high")
    )
    return value, "" if time_h["low"] is None else f"{low} to {high}"


def _show_times(service: _Document, document: _Document) -> None:
    out.print(f"Time to lose a share of the {document['basis']}: {service['name']}", style="bold")
    lowest = {row["level_percent"]: f"{row['lowest_c']:.0f} °C" for row in document["evidence"]}
    table = plain_table("Loss", "Time", "95 % interval", "Evidence down to")
    for row in service["times"]:
        value, interval = _time_cells(row["time_h"], service["ends_h"])
        level = row["level_percent"]
        table.add_row(f"{level:g} %", Text(value, "bold"), interval, lowest.get(level, ""))
    out.print(table, "")


def _show_losses(service: _Document, most_percent: float) -> None:
    table = plain_table("After", "Loss", "95 % interval")
    for row in service["losses"]:
        loss = row["loss_percent"]
        value, low, high = (
            f"over {most_percent:.3g}"
            if loss[k] is None
            else significant(loss[k], life_digits(loss))
            for k in ("value", "low", "high")
        )
        interval = "" if loss["low"] is None else f"{low} to {high} %"
        table.add_row(duration(row["time_h"]), Text(f"{value} %", "bold"), interval)
    if service["losses"]:
        out.print(table, "")


def _show_hold(hold: _Document) -> None:
    table = plain_table("Loss", "Measured", "Predicted", "95 % interval", "")
    for row in hold["levels"]:
        table.add_row(
            f"{row['level_percent']:g} %",
            duration(row["measured_h"]) if row["measured_h"] else "not reached",
            *_time_cells(row["predicted_h"]),
            Text("disagrees" if row["disagrees"] else "", _STYLES["unreliable"]),
        )
    if hold["levels"]:
        out.print(f"Hold {printable(hold['source'])}", style="bold")
        out.print(table, "")
