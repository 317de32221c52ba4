"""An ageing document, printed for people."""

from rich.table import Table
from rich.text import Text

from tgalife.cli.output import out, plain_table
from tgalife.cli.show_result import Document, in_hours, indented, show_findings, show_verdict
from tgalife.reports import wording
from tgalife.rounding import duration, plus_minus, value_and_interval
from tgalife.text import printable


def show_ageing(document: Document) -> None:
    rows = [("Activation energy", document["activation_energy_kj_per_mol"], "kJ/mol")]
    if document["thermal_index_c"]["value"] is not None:
        name = f"Thermal index for {in_hours(document['life_h'])}"
        rows.append((name, document["thermal_index_c"], "°C"))
    answer = Table.grid(padding=(0, 2))
    for name, estimate, unit in rows:
        value, interval = value_and_interval(estimate)
        answer.add_row(name, Text(f"{value} {unit}", "bold"), f"95 % interval {interval}")
    out.print(answer)
    show_verdict(document)
    _show_lives(document)
    for table in document["tables"]:
        _show_table(table)
    out.print("\nChecks", style="bold")
    out.print(indented(Text("\n".join(_checks(document)))))
    show_findings(document)


def _show_lives(document: Document) -> None:
    if not document["life_is"]:
        out.print("\nRates alone give no life. Add a table of failure times or of a property.")
        return
    out.print(f"\nLife: {printable(document['life_is'])}", style="bold")
    table = plain_table("At", "Life", "95 % interval")
    for row in document["lifetimes"]:
        value, interval = wording.life(row["life_h"])
        table.add_row(f"{row['temperature_c']:g} °C", Text(value, "bold"), interval)
    out.print(indented(table))
    out.print(f"  The evidence reaches down to {document['evidence_down_to_c']:g} °C.")


def _show_table(summary: Document) -> None:
    energy = plus_minus(summary["activation_energy_kj_per_mol"])
    out.print(
        f"\n{printable(summary['source'])} ({summary['kind']}): {energy} kJ/mol", style="bold"
    )
    table = plain_table("At", "Shift factor", "95 % interval", "Life", "95 % interval")
    for row in summary["temperatures"]:
        table.add_row(*wording.oven_row(row))
    out.print(indented(table))


def _checks(document: Document) -> list[str]:
    lines = []
    if (curves := document["superposition"]) and curves["p_value"] is not None:
        verb = "superpose" if curves["superposes"] else "do not superpose"
        lines.append(f"The curves {verb} (p = {curves['p_value']:.2g}).")
    if (oxygen := document["oxygen"]) and oxygen["order"]:
        value, interval = value_and_interval(oxygen["order"])
        verb = "fits" if oxygen["first_order"] else "does not fit"
        lines.append(f"The order in oxygen is {value} ({interval}): first order {verb}.")
    lines += _curvature(document["two_slopes"], document["curvature_p_value"])
    if tga := document["tga"]:
        lines.append(
            f"The {'simulated ' * tga['simulated']}TGA's "
            f"{tga['activation_energy_kj_per_mol']['value']:.0f} kJ/mol "
            f"{'agrees' if tga['agrees'] else 'does not agree'} with the oven's: it differs by "
            f"{tga['difference_kj_per_mol']:+z.0f} ± {tga['margin_kj_per_mol']:.0f}."
        )
    return lines


def _curvature(slopes: Document | None, p_value: float | None) -> list[str]:
    if p_value is None:
        return ["Curvature cannot be tested with two temperatures."]
    if not slopes:
        return [f"The Arrhenius line shows no curvature that matters (p = {p_value:.2g})."]
    hot, cold = (plus_minus(slopes[f"{end}_temperature_kj_per_mol"]) for end in ("high", "low"))
    return [
        f"Two slopes fit better (p = {p_value:.2g}): {hot} kJ/mol above "
        f"{slopes['crossover_c']['value']:.0f} °C, and {cold} below.",
        *(
            f"At {row['temperature_c']:g} °C the life is {row['shorter_percent']:.0f} % shorter "
            f"than the {duration(row['straight_life_h'], 2)} that the hot slope would give."
            for row in slopes["lifetimes"]
            if row["shorter_percent"] > 0
        ),
    ]
