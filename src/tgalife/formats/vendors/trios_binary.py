"""TA Instruments TRIOS .tri files, as TRIOS 5 saves them. TA has published no description.

A record is a two-byte kind, a version byte, a 32-bit length and its content. The file is one such
record. It begins with pairs of strings, and holds a record for each signal of each step.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from tgalife.curve import Curve, CurveInfo, Floats, VendorCalibration
from tgalife.errors import InputError, Unfinished
from tgalife.findings import Finding
from tgalife.formats.assemble import assemble_arrays
from tgalife.formats.headings import parse_heading
from tgalife.formats.metadata import milligrams, tidy
from tgalife.formats.options import ReadOptions
from tgalife.formats.source import check_rows
from tgalife.formats.vendors import trios

FORMAT = "trios-tri"

_FILE, _GENERATION = b"\x00\x25", 0x0E
_SIGNAL = b"\x00\x21\x06"
_TIME = UUID("cbc6046f-49d7-415c-946e-7bfa2cd99287").bytes_le
_TEMPERATURE = UUID("f79c919e-6fa6-4856-92f8-6e5868f792f5").bytes_le
_WEIGHT = UUID("dfa25aa2-994f-4a55-a124-ee48d589d382").bytes_le
_SAMPLE_PURGE = UUID("97a8c3f1-cc42-4ed1-bacd-2f5ca6c36095").bytes_le
_CALIBRATION = UUID("d1836e7f-a6a8-4641-a8be-83008bf4afb3").bytes_le
_COLUMNS = {_TIME: "Time (s)", _TEMPERATURE: "Temperature (°C)", _WEIGHT: "Weight (kg)"}
_NO_MEASUREMENT = 0x08000008
_PAIRS_AT, _MOST_PAIRS, _LONGEST_STRING = 21, 500, 1 << 21
_MOST_RECORDS = 200_000
_MOST_POINTS = 5
_EXPORT = "in TRIOS, choose Export, then plain text, with time, temperature and weight."


@dataclass(frozen=True)
class _Signal:
    values: NDArray[np.float32]
    flags: NDArray[np.uint32] | None

    def measured(self) -> Floats:
        with np.errstate(invalid="ignore"):  # damaged bytes may spell a signalling NaN
            values = self.values.astype(np.float64)
        if self.flags is not None:
            values[self.flags == _NO_MEASUREMENT] = np.nan
        return values


_Step = dict[bytes, _Signal]


def recognises_binary(data: bytes) -> bool:
    is_start = data.startswith(_FILE) and (len(data) < 50 or data[7:9] == b"\x08\x25")
    return is_start or b"\x0einstrumenttype" in data[:60]


def read_binary(data: bytes, source: str, options: ReadOptions, info: CurveInfo) -> Curve:
    _check_whole(data, source)
    fields, header_end = _header(data, source)
    steps = _steps(data, header_end, source)
    instrument = tidy(fields.get("instrumenttype")) or "an unknown instrument"
    is_other = re.match(r"DSC|DMA|TMA|DHR|HR|ARES|RSA", instrument)
    if is_other or (steps and not any(_WEIGHT in step for step in steps)):
        raise InputError(
            f"{source}: this TRIOS file is from {instrument} and has no weight signal, so it is "
            "no TGA curve; name the file of a TGA run."
        )
    whole = [step for step in steps if step.keys() >= _COLUMNS.keys()]
    if not whole:
        raise Unfinished(f"{source}: no step holds readings; wait for the run to end, or {_EXPORT}")
    if any(len({step[key].values.size for key in _COLUMNS}) > 1 for step in whole):
        raise _damaged(source)
    check_rows(sum(step[_TIME].values.size for step in whole), source)
    headings = [parse_heading(index, label) for index, label in enumerate(_COLUMNS.values())]
    arrays = [np.concatenate([step[key].measured() for step in whole]) for key in _COLUMNS]
    findings = []
    if lacking := len(steps) - len(whole):
        message = f"Left out {lacking} step(s) without time, temperature or weight; {_EXPORT}"
        findings.append(Finding("rows-incomplete", message))
    info = replace(
        _describe(fields, info),
        vendor_calibration=_calibration(data),
        flow_ml_per_min=_flow(whole),
        findings=tuple(findings),
    )
    return assemble_arrays(headings, arrays, options, source, info)


def _damaged(source: str) -> InputError:
    return InputError(f"{source}: this TRIOS .tri file is damaged; copy it again, or {_EXPORT}")


def _check_whole(data: bytes, source: str) -> None:
    if len(data) > 2 and (data[2] != _GENERATION or not data.startswith(_FILE)):
        maker = "TRIOS 3 or 4" if data[2] == 0x0C else f"an unknown generation ({data[2]})"
        raise InputError(
            f"{source}: this TRIOS .tri file is of {maker}, and only those of TRIOS 5 and 6 are "
            f"read; {_EXPORT}"
        )
    if len(data) < _PAIRS_AT + 4 or len(data) < 7 + int.from_bytes(data[3:7], "little"):
        raise Unfinished(
            f"{source}: this TRIOS .tri file is cut short; wait for the run to end, or copy it again."
        )


def _header(data: bytes, source: str) -> tuple[dict[str, str], int]:
    (count,) = struct.unpack_from("<I", data, _PAIRS_AT)
    if count > _MOST_PAIRS:
        raise _damaged(source)
    strings, at = [], _PAIRS_AT + 4
    for _ in range(2 * count):
        size = 0
        for shift, byte in zip((0, 7, 14, 21), data[at : at + 4], strict=False):
            size, at = size | (byte & 0x7F) << shift, at + 1  # seven bits a byte, lowest first
            if byte < 0x80:
                break
        if size > _LONGEST_STRING or at + size >= len(data):
            raise _damaged(source)
        strings.append(data[at : at + size].decode(errors="replace"))
        at += size
    return dict(zip(strings[::2], strings[1::2], strict=True)), at


def _steps(data: bytes, start: int, source: str) -> list[_Step]:
    """A signal that comes again begins the next step."""
    steps: list[_Step] = []
    for guid, signal in _signals(data, start, source):
        if not steps or guid in steps[-1]:
            steps.append({})
        steps[-1][guid] = signal
    return steps


def _signals(data: bytes, at: int, source: str) -> Iterator[tuple[bytes, _Signal]]:
    """Those that were measured, and not the empty copies or what TRIOS derives."""
    for _ in range(_MOST_RECORDS):
        at = data.find(_SIGNAL, at)
        if at < 0 or at + 57 > len(data):
            return
        size, guid, one, kind, count, flags_size = struct.unpack_from(
            "<I16sII14xI4xI", data, at + 3
        )
        end = at + 7 + size
        if one != 1 or kind != 1 or not count:  # these three bytes also occur by chance
            at += len(_SIGNAL)
            continue
        values_at = at + 63 + flags_size
        if flags_size not in (4, 4 + 4 * count) or not values_at + 4 * count <= end <= len(data):
            if guid in _COLUMNS:
                raise _damaged(source)
            at += len(_SIGNAL)
            continue
        flags = np.frombuffer(data, "<u4", count, at + 61) if flags_size > 4 else None
        yield guid, _Signal(np.frombuffer(data, "<f4", count, values_at), flags)
        at = end
    raise _damaged(source)


def _flow(steps: list[_Step]) -> float | None:
    """In the step with most readings, from L/s."""
    longest = max(steps, key=lambda step: step[_TIME].values.size)
    if _SAMPLE_PURGE not in longest:
        return None
    values = longest[_SAMPLE_PURGE].values
    flow = 60_000 * float(values[values.size // 2])
    return round(flow, 1) if 0.1 < flow < 100_000 else None


def _describe(fields: dict[str, str], info: CurveInfo) -> CurveInfo:
    as_exported = {
        "sample name": fields.get("samplename", ""),
        "instrument type": fields.get("instrumenttype", ""),
        "instrument name": fields.get("instrumentname", ""),
        "proceduresegments": fields.get("proceduresegments", ""),
    }
    ticks = fields.get("ticks", "")
    return replace(
        trios.with_fields(info, as_exported),
        format=FORMAT,
        sample_mass_mg=milligrams(f"{fields.get('samplesize')} kg"),
        run_on=_day(int(ticks)) if ticks.isdecimal() and len(ticks) < 20 else None,
        pan=tidy(fields.get("pantype")),
    )


def _day(ticks: int) -> str | None:
    """.NET counts tenths of a microsecond since the year 1; the top two bits give the zone."""
    days = (ticks & ((1 << 62) - 1)) // 864_000_000_000
    if not 720_000 < days < 770_000:
        return None
    return (date.min + timedelta(days=days)).isoformat()


def _calibration(data: bytes) -> VendorCalibration | None:
    """A count, pairs of known and measured °C, and the time. The one in force stands first."""
    at = data.find(_CALIBRATION) + len(_CALIBRATION)
    count = int.from_bytes(data[at : at + 4], "little")
    if at < len(_CALIBRATION) or not 0 < count <= _MOST_POINTS or at + 12 + 8 * count > len(data):
        return None
    *celsius, ticks = struct.unpack_from(f"<{2 * count}fQ", data, at + 4)
    if not (made_on := _day(ticks)) or not all(0 < value < 2000 for value in celsius):
        return None
    celsius = [round(value, 4) for value in celsius]
    return VendorCalibration(
        made_on, None, None, tuple(zip(celsius[::2], celsius[1::2], strict=True))
    )
