"""`tgalife inspect`: how a file is read."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from tgalife.cli.output import AsJson, out, plain_table, print_json
from tgalife.cli.read_options import ReadFlags
from tgalife.errors import InputError
from tgalife.text import printable

if TYPE_CHECKING:
    from tgalife.curve import Curve


class _Segment(TypedDict):
    kind: str
    from_min: float
    to_min: float
    from_c: float
    to_c: float
    rate_k_per_min: float
    loss_percent: float | None
    main: bool


class _Calibration(TypedDict):
    made_on: str | None
    points_c: list[dict[str, float]]


class _Summary(TypedDict):
    source: str
    format: str | None
    sample_name: str | None
    sample_mass_mg: float | None
    gas: str | None
    instrument: str | None
    programme: list[str]
    simulated: bool
    columns: list[str]
    points: int
    first_mass_mg: float | None
    last_mass_over_first: float | None
    max_temperature_c: float
    duration_min: float
    segments: list[_Segment]
    assumptions: list[str]
    findings: list[dict[str, str]]
    part: str | None
    is_blank: bool
    flow_ml_per_min: float | None
    pan: str | None
    run_on: str | None
    calibration: _Calibration | None


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of one run or several.")],
    reading: ReadFlags,
    as_json: AsJson = False,
) -> None:
    """Show what is read from a file, what is assumed, and its ramps and holds."""
    read = reading.read_with_paths([file])
    if (count := len({path for path, _ in read})) > 1:
        raise InputError(f"{file} matches {count} files; name one.")
    summaries = [_summarise(curve) for _, curve in read]
    if as_json:
        print_json({**summaries[0], "runs": summaries})
        return
    for number, ((_, curve), summary) in enumerate(zip(read, summaries, strict=True)):
        if number:
            out.print()
        gains = any(finding.code == "mass-gain" for finding in curve.info.findings)
        main = "" if curve.info.is_blank else "main gain" if gains else "main loss"
        _show(summary, main if curve.info.segment is None else "chosen")


def _summarise(curve: "Curve") -> _Summary:
    from tgalife.curve import ZERO_CELSIUS_K
    from tgalife.kinetics.curves.segments import chosen_segment, find_segments, main_segment

    minutes = (curve.time_s - curve.time_s[0]) / 60
    celsius = curve.temperature_k - ZERO_CELSIUS_K
    first = float(curve.mass_mg[0])
    has_sample = first > 0 and not curve.info.is_blank
    segments = find_segments(curve)
    main = chosen_segment(curve, segments) or main_segment(segments)
    return {
        "source": curve.source,
        "format": curve.info.format,
        "sample_name": curve.info.sample_name,
        "sample_mass_mg": curve.info.sample_mass_mg,
        "gas": curve.info.gas,
        "instrument": curve.info.instrument,
        "programme": list(curve.info.programme),
        "simulated": curve.info.simulated,
        "columns": list(curve.info.columns),
        "points": len(curve),
        "first_mass_mg": None if curve.info.mass_is_relative else first,
        "last_mass_over_first": float(curve.mass_mg[-1]) / first if has_sample else None,
        "max_temperature_c": float(celsius.max()),
        "duration_min": float(minutes[-1]),
        "segments": [
            {
                "kind": segment.kind,
                "from_min": float(minutes[segment.start]),
                "to_min": float(minutes[segment.stop - 1]),
                "from_c": float(celsius[segment.start]),
                "to_c": float(celsius[segment.stop - 1]),
                "rate_k_per_min": segment.rate_k_per_min,
                "loss_percent": 100 * segment.loss_mg / first if has_sample else None,
                "main": segment is main,
            }
            for segment in segments
        ],
        "assumptions": list(curve.info.assumptions),
        "findings": [asdict(finding) for finding in curve.info.findings],
        "part": curve.info.part,
        "is_blank": curve.info.is_blank,
        "flow_ml_per_min": curve.info.flow_ml_per_min,
        "pan": curve.info.pan,
        "run_on": curve.info.run_on,
        "calibration": _calibration(curve),
    }


def _calibration(curve: "Curve") -> _Calibration | None:
    if not (theirs := curve.info.vendor_calibration):
        return None
    points_c = [{"known": known, "measured": measured} for known, measured in theirs.points_c]
    return {"made_on": theirs.made_on, "points_c": points_c}


def _calibration_in_words(calibration: _Calibration | None) -> str | None:
    if not calibration:
        return None
    known = ", ".join(f"{point['known']:.0f}" for point in calibration["points_c"])
    return ", ".join(filter(None, [calibration["made_on"], known and f"at {known} °C"]))


def _show_header(summary: _Summary) -> None:
    sample_mg = summary["sample_mass_mg"]
    sample = [summary["sample_name"], f"{sample_mg:.6g} mg" if sample_mg else None]
    flow = summary["flow_ml_per_min"]
    gas = [summary["gas"] or "not named", f"{flow:g} mL/min"] if flow else [summary["gas"]]
    if summary["is_blank"]:
        sample.append("a blank")
    facts: dict[str, Sequence[str | None]] = {
        "Format": [(summary["format"] or "") + (", simulated" if summary["simulated"] else "")],
        "Sample": [", ".join(filter(None, sample))],
        "Pan": [summary["pan"]],
        "Gas": [", ".join(filter(None, gas))],
        "Instrument": [summary["instrument"]],
        "Date": [summary["run_on"]],
        "Calibration": [_calibration_in_words(summary["calibration"])],
        "Programme": summary["programme"],
        "Columns": summary["columns"],
    }
    for label, lines in facts.items():
        for number, line in enumerate(filter(None, lines)):
            out.print(f"{'' if number else label:13}{printable(line)}")


def _show(summary: _Summary, mark: str) -> None:
    first_mg, left = summary["first_mass_mg"], summary["last_mass_over_first"]
    out.print(printable(summary["source"]), style="bold", soft_wrap=True)
    _show_header(summary)
    out.print(f"Readings     {summary['points']:,} over {summary['duration_min']:.1f} min")
    out.print(f"Temperature  up to {summary['max_temperature_c']:.1f} °C")
    mass = "in % only" if first_mg is None else f"{first_mg:.5g} mg at first"
    out.print(f"Mass         {mass}" + ("" if left is None else f"; {100 * left:z.1f} % is left"))
    out.print()
    table = plain_table("Segment", "Time (min)", "Temperature (°C)", "K/min", "Loss (%)", "")
    for number, segment in enumerate(summary["segments"], start=1):
        table.add_row(
            f"{number} {segment['kind']}",
            f"{segment['from_min']:.1f} to {segment['to_min']:.1f}",
            f"{segment['from_c']:.1f} to {segment['to_c']:.1f}",
            "" if segment["kind"] == "hold" else f"{segment['rate_k_per_min']:.3g}",
            "" if segment["loss_percent"] is None else f"{segment['loss_percent']:z.1f}",
            mark if segment["main"] else "",
        )
    out.print(table)
    remarks = [f"Assumed: {assumption}" for assumption in summary["assumptions"]]
    remarks += [f"{f['severity'].capitalize()}: {f['message']}" for f in summary["findings"]]
    if remarks:
        out.print("\n" + "\n".join(remarks))
