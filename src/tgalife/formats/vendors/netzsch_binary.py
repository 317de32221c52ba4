"""NETZSCH Proteus .ngb files: a sample (-ss3), a blank (-bs3), or a sample with its blank (-ds3)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from tgalife.curve import Curve, CurveInfo, Floats, VendorCalibration
from tgalife.errors import InputError, Unfinished
from tgalife.findings import Finding
from tgalife.formats.assemble import assemble_arrays
from tgalife.formats.headings import parse_heading
from tgalife.formats.metadata import in_turn, tidy, tidy_all
from tgalife.formats.options import ReadOptions
from tgalife.formats.source import check_rows
from tgalife.formats.vendors.netzsch_streams import EXPORT, Table, damaged, read_streams

FORMAT = "netzsch-ngb"

# Kinds of table.
_GENERAL, _SAMPLE, _INSTRUMENT, _PAN = 0x2AFA, 0x2AFB, 0x2AFD, 0x2B08
_GAS_LINE, _STAGE, _STAGE_LINE, _FLOW, _PROGRAM = 0x2B07, 0x2B0C, 0x2B11, 0x2B0A, 0x2B8B
_CALIBRATION, _CALIBRATION_POINT = 0x2422, 0x242C
_CHANNEL, _CHUNK = 0x2B22, 0x2B23
# Sections that describe other runs, with tables of the same kinds.
_OF_BLANK, _OF_CALIBRATION, _OF_SENSITIVITY = 0x0BC5, 0x0BC7, 0x0BC6
# Fields.
_ID, _NAME, _DATE, _MASS_MG, _SERIAL, _CONTENT = 0x083F, 0x0840, 0x083E, 0x0C9E, 0x1059, 0x103A
_CORRECTION_FILE, _PATH, _MODEL, _IDENTITY = 0x0843, 0x07D4, 0x10B8, 0x0898
_END_C, _K_PER_MIN, _MINUTES, _ML_PER_MIN = 0x0E17, 0x0E13, 0x0E15, 0x1047
_KNOWN_C, _MEASURED_C, _CALIBRATION_GAS, _CALIBRATION_PAN = 0x0444, 0x0445, 0x0431, 0x0433
_VALUES = (0x0F40, 0x0F3D)
# Their values.
_BLANK, _WITH_BLANK = 1, 3
_MEASURING_STAGE = 1
_PROTECTIVE_LINE = 32
_TIME, _TEMPERATURE, _MASS = 0x8C, 0x8D, 0x90
_COLUMNS = {_TIME: "Time (min)", _TEMPERATURE: "Sample temperature (°C)", _MASS: "Mass change (mg)"}
_BLANK_SHORT_MIN = 1.0

_Channels = dict[int, Floats]


@dataclass
class _Stage:
    table: Table
    flows_ml_per_min: dict[float, float] = field(default_factory=dict)  # by purge line

    def number(self, key: int) -> float:
        value = self.table.numbers.get(key, 0.0)
        return value if math.isfinite(value) else 0.0


def recognises_binary(data: bytes) -> bool:
    ends = data[:200], data[-2000:]
    return data.startswith(b"PK") and any(b"Streams/" in end for end in ends)


def read_binary(data: bytes, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    described, recorded = read_streams(data, [1, 2], source)
    others = _OF_BLANK, _OF_CALIBRATION, _OF_SENSITIVITY
    tables = [table for table in described if table.section not in others]
    if not (measurement := next((table for table in tables if _CONTENT in table.numbers), None)):
        raise damaged(source)
    content = measurement.numbers[_CONTENT]
    calibration = _calibration([table for table in described if table.section == _OF_CALIBRATION])
    # Only the calibrations' sections spell out the instrument's model.
    model = next((table.texts.get(_MODEL) for table in described if table.kind == _PROGRAM), None)
    info = replace(info, is_blank=content == _BLANK, vendor_calibration=calibration)
    info = _describe(tables, model, info)
    run, *blanks = _runs(recorded)
    if run and _MASS not in run:
        raise InputError(
            f"{source}: this NETZSCH file is from {info.instrument or 'an unknown instrument'} and "
            "has no mass signal, so it is no TGA curve; name the file of a TG or STA run."
        )
    _check(run, source)
    if content == _WITH_BLANK:
        _check(blanks[0] if blanks else {}, source)
        run, info = _less_blank(run, blanks[0], info)
    elif content != _BLANK and (name := tidy(measurement.texts.get(_CORRECTION_FILE))):
        info = replace(info, findings=(_unsubtracted(name),))
    headings = [parse_heading(index, label) for index, label in enumerate(_COLUMNS.values())]
    headings[-1] = replace(headings[-1], signed_change=True)
    return assemble_arrays(headings, [run[channel] for channel in _COLUMNS], options, source, info)


def _unsubtracted(path: str) -> Finding:
    name = path.rpartition("\\")[2]
    message = f"The run names the blank {name}, which Proteus would subtract. Give it with --blank."
    return Finding("baseline-unsubtracted", message, "note")


def _runs(tables: Sequence[Table]) -> list[_Channels]:
    """A channel has a chunk for each segment. One that opens again begins the next run."""
    runs: list[dict[int, list[Table]]] = [{}]
    chunks: list[Table] = []
    for table in tables:
        if table.kind == _CHANNEL:
            if table.category & 0xFF in runs[-1]:
                runs.append({})
            chunks = runs[-1][table.category & 0xFF] = []
        elif table.kind == _CHUNK:
            chunks.append(table)
    return [
        {channel: _joined(chunks) for channel, chunks in run.items() if channel in _COLUMNS}
        for run in runs[:2]
    ]


def _joined(chunks: Sequence[Table]) -> Floats:
    in_order = sorted(chunks, key=lambda chunk: chunk.category)
    arrays = [chunk.arrays[key] for chunk in in_order for key in _VALUES if key in chunk.arrays]
    with np.errstate(invalid="ignore"):  # damaged bytes may spell a signalling NaN
        return np.concatenate([np.empty(0), *arrays])


def _check(run: _Channels, source: str) -> None:
    sizes = {run[channel].size if channel in run else 0 for channel in _COLUMNS}
    if sizes == {0}:
        raise Unfinished(f"{source}: readings are missing; wait for the run to end, or {EXPORT}")
    if len(sizes) > 1:
        raise damaged(source)
    check_rows(sizes.pop(), source)


def _less_blank(run: _Channels, blank: _Channels, info: CurveInfo) -> tuple[_Channels, CurveInfo]:
    """At the same time into the programme."""
    findings = []
    if float(run[_TIME][-1]) - float(blank[_TIME][-1]) > _BLANK_SHORT_MIN:
        message = (
            f"The blank ends after {blank[_TIME][-1]:.0f} min, before the run; its last value was "
            "used from there on. Run the blank through the whole programme."
        )
        findings.append(Finding("baseline-unsubtracted", message))
    with np.errstate(all="ignore"):  # what is not finite is left out later, with a finding
        mass_mg = run[_MASS] - np.interp(run[_TIME], blank[_TIME], blank[_MASS])
    assumption = "The blank that the file holds was subtracted, as Proteus does."
    info = replace(info, blank_subtracted=True, assumptions=(assumption,), findings=tuple(findings))
    return run | {_MASS: mass_mg}, info


def _describe(tables: Sequence[Table], model: str | None, info: CurveInfo) -> CurveInfo:
    first = {table.kind: table for table in reversed(tables)}
    sample, general, pan, instrument = (
        first.get(kind, Table(0, kind)) for kind in (_SAMPLE, _GENERAL, _PAN, _INSTRUMENT)
    )
    gases = {t.numbers.get(_ID): t.texts.get(_NAME) for t in tables if t.kind == _GAS_LINE}
    stages = _stages(tables)
    measuring = [stage for stage in stages if stage.number(_ID) == _MEASURING_STAGE]
    hottest = max(measuring, key=lambda stage: stage.number(_END_C), default=None)
    flow = round(sum(hottest.flows_ml_per_min.values()), 1) if hottest else None
    mass_mg = sample.numbers.get(_MASS_MG, 0)
    names = tidy_all([model or "NETZSCH", instrument.texts.get(_SERIAL)])
    return replace(
        info,
        format=FORMAT,
        sample_name=tidy(sample.texts.get(_NAME)) or tidy(sample.texts.get(_IDENTITY)),
        sample_mass_mg=float(f"{mass_mg:.7g}") if 1e-6 < mass_mg < 1e9 else None,
        gas=in_turn(" and ".join(tidy_all(map(gases.get, s.flows_ml_per_min))) for s in measuring),
        flow_ml_per_min=flow or None,
        programme=tuple(_programme(stages)),
        instrument=" ".join(names),
        run_on=_day(general),
        pan=tidy(pan.texts.get(_NAME)),
    )


def _stages(tables: Sequence[Table]) -> list[_Stage]:
    """In the order of the programme. Each holds its gas lines, and each line its flow."""
    stages: list[_Stage] = []
    line = None
    for table in tables:
        if table.kind == _STAGE:
            stages.append(_Stage(table))
        elif table.kind == _STAGE_LINE:
            line = table.numbers.get(_ID)
        elif table.kind == _FLOW and stages and line is not None:
            if line != _PROTECTIVE_LINE and 0 < table.numbers.get(_ML_PER_MIN, 0) < 1e6:
                stages[-1].flows_ml_per_min[line] = table.numbers[_ML_PER_MIN]
            line = None
    return sorted(stages, key=lambda stage: stage.table.category)


def _programme(stages: Sequence[_Stage]) -> Iterator[str]:
    """As Proteus writes it in an export. The last stage is an emergency limit, and is not run."""
    from_c = 0.0
    for stage in stages:
        to_c, rate = stage.number(_END_C), stage.number(_K_PER_MIN)
        if stage.number(_ID) == _MEASURING_STAGE:
            hours, minutes = divmod(round(stage.number(_MINUTES)), 60)
            how = f"{rate:g}(K/min)" if rate else f"{hours:02d}:{minutes:02d}"
            yield f"{from_c:g}°C/{how}/{to_c:g}°C"
        from_c = to_c


def _day(table: Table) -> str | None:
    """In UTC."""
    seconds = table.numbers.get(_DATE, 0)
    return datetime.fromtimestamp(seconds, UTC).date().isoformat() if 0 < seconds < 4e9 else None


def _calibration(tables: Sequence[Table]) -> VendorCalibration | None:
    """The stored temperatures already have it applied."""
    about = next((table for table in tables if table.kind == _CALIBRATION), None)
    if not about or "TCALZERO" in about.texts.get(_PATH, "").upper():  # Proteus's file for none
        return None
    points = []
    for table in tables:
        known, measured = (table.numbers.get(key, math.nan) for key in (_KNOWN_C, _MEASURED_C))
        if table.kind == _CALIBRATION_POINT and math.isfinite(known + measured):
            points.append((round(known, 2), round(measured, 2)))
    gas, pan = (tidy(about.texts.get(key)) for key in (_CALIBRATION_GAS, _CALIBRATION_PAN))
    return VendorCalibration(_day(about), gas, pan, tuple(sorted(points)))
