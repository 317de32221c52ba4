"""`tgalife ageing`: life from oven ageing, and whether the TGA agrees with it."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.analysis_options import TransitionOptions
from tgalife.cli.answer import answer
from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile
from tgalife.cli.quantities import ServiceTemperatures, quantity_option
from tgalife.cli.read_options import Column, Unit
from tgalife.cli.report import ReportFile
from tgalife.errors import InputError

if TYPE_CHECKING:
    from tgalife.analysis.ageing.comparison import Tga
    from tgalife.kinetics.ageing.superposition import EndPoint


@dataclass(frozen=True)
class TableFlags:
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind", metavar="KIND", help="failures, property, induction or consumption."
        ),
    ] = None
    temperature_column: Column = None
    time_column: Column = None
    value_column: Column = None
    failed_column: Column = None
    oxygen_column: Column = None
    temperature_unit: Unit = None
    time_unit: Unit = None
    oxygen_unit: Unit = None
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None


@dataclass(frozen=True)
class TgaFlags:
    tga_energy: Annotated[
        float | None, typer.Option(metavar="KJ_PER_MOL", help="The TGA's E, to compare with.")
    ] = None
    tga_energy_sd: Annotated[
        float | None, typer.Option(metavar="KJ_PER_MOL", help="Its standard deviation.")
    ] = None
    campaign: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare with this campaign's latest result.")
    ] = None
    lab: LabFile = DEFAULT_LAB

    def source(self) -> "Tga | None":
        from tgalife.analysis.ageing.comparison import Tga
        from tgalife.kinetics.ageing.arrhenius import symmetric
        from tgalife.kinetics.estimates import Estimate
        from tgalife.kinetics.life.shifts import NORMAL_95

        energy, deviation = self.tga_energy, self.tga_energy_sd
        if energy is None and deviation is not None:
            raise InputError("--tga-energy-sd needs --tga-energy; give both.")
        if energy is not None and self.campaign:
            raise InputError("give either --tga-energy or --campaign.")
        if self.campaign:
            from tgalife.cli.stores import existing_store
            from tgalife.service.stored import latest_result

            with existing_store(self.lab) as (_, store):
                result = latest_result(store, self.campaign)
            stored = result.activation_energy_kj_per_mol
            return Tga(stored, result.campaign, result.verdict, result.simulated)
        if energy is None:
            return None
        if not (0 < energy < 2000 and 0 <= (deviation or 0) < 2000):
            raise InputError("--tga-energy and its deviation are in kJ/mol; give 0 to 2000.")
        if deviation is None:
            return Tga(Estimate(energy, None, None, None))
        return Tga(symmetric(energy, deviation, NORMAL_95))


def ageing(
    *,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables of one material.")],
    service_c: ServiceTemperatures = None,
    life_h: Annotated[
        float, quantity_option("--life", "DURATION", "For the thermal index; 20000h if not given.")
    ] = 20_000.0,
    end_point: Annotated[
        str, typer.Option(metavar="VALUE", help="A share of the initial value, or a value.")
    ] = "50%",
    tga: TgaFlags,
    transitions: TransitionOptions,
    reading: TableFlags,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Life from oven ageing: failure times, a property, induction times or oxygen uptake."""
    from tgalife.analysis.ageing.assessment import assess
    from tgalife.formats.ageing_columns import AgeingOptions
    from tgalife.formats.ageing_tables import read_ageing

    end, compared = _parse_end_point(end_point), tga.source()
    tables = [read_ageing(path, AgeingOptions(**asdict(reading))) for path in files]
    result = assess(tables, service_c or (), life_h, end, compared, **asdict(transitions))
    answer(result, (), as_json, report)


def _parse_end_point(text: str) -> "EndPoint":
    from tgalife.kinetics.ageing.superposition import EndPoint

    number, percent, rest = text.strip().partition("%")
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if rest or not math.isfinite(value):
        raise InputError(
            f"--end-point: {text!r} is no end point; write 50% for a share of the initial value, "
            "or 40 for a value in the property's own unit."
        )
    return EndPoint(value / 100 if percent else value, is_share=bool(percent))
