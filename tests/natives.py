"""Made-up runs in the layouts of TRIOS's and Proteus's own files, and ways to damage a file."""

import io
import struct
import zipfile
from uuid import UUID

import numpy as np

TIME = "cbc6046f-49d7-415c-946e-7bfa2cd99287"
TEMPERATURE = "f79c919e-6fa6-4856-92f8-6e5868f792f5"
WEIGHT = "dfa25aa2-994f-4a55-a124-ee48d589d382"
PURGE = "97a8c3f1-cc42-4ed1-bacd-2f5ca6c36095"
CALIBRATION = "d1836e7f-a6a8-4641-a8be-83008bf4afb3"
TICKS_2024_03_05 = 638452368000000000


def _record(head, content):
    return head + struct.pack("<I", len(content)) + content + b"\1\0"


def _string(text):
    data, prefix = text.encode(), b""
    size = len(data)
    while size > 127:
        prefix, size = prefix + bytes([size & 127 | 128]), size >> 7
    return prefix + bytes([size]) + data


def signal(guid, values, kind=1, unmeasured=()):
    count = struct.pack("<I", len(values))
    flags = np.zeros(len(values) if unmeasured else 0, "<u4")
    flags[list(unmeasured)] = 0x08000008
    content = UUID(guid).bytes_le + struct.pack("<II", 1, kind) + bytes(14) + count
    content += b"\0" + _record(b"\x10\x21\x01", count + flags.tobytes())
    return _record(b"\x00\x21\x06", content + count + np.asarray(values, "<f4").tobytes())


def tri(time_s, celsius, mg, steps=1, unmeasured=(), other_signals=0, generation=0x0E, **fields):
    """Each step has its signals in another order, and a copy of them that is not to be read."""
    fields = {
        "instrumenttype": "TGA5500",
        "instrumentname": "5500-0001 (127.0.0.1)",
        "ticks": str(TICKS_2024_03_05),
        "samplename": "PA 6",
        "comments": "long " * 40,
        "pantype": "Platinum",
        "proceduresegments": "",
        "samplesize": f"{mg[0] / 1e6:.8E}".replace(".", ","),
    } | fields
    pairs = struct.pack("<I", len(fields)) + b"".join(map(_string, sum(fields.items(), ())))
    body = _record(b"\x08\x25\x02", _record(b"\x14\x20\x01", pairs))
    for number, rows in enumerate(np.array_split(np.arange(len(mg)), steps)):
        signals = [
            signal(TIME, time_s[rows]),
            signal(TEMPERATURE, celsius[rows]),
            signal(WEIGHT, mg[rows] / 1e6, unmeasured=() if number else unmeasured),
            signal(PURGE, np.full(rows.size, 25 / 60_000)),
        ]
        signals += [signal(str(UUID(int=n + 1)), celsius[rows]) for n in range(other_signals)]
        body += b"".join(signals[number % 3 :] + signals[: number % 3])
        body += signal(WEIGHT, np.zeros(3), kind=0x101)
    points = struct.pack("<I4fQ", 2, 152.5, 151.0, 358.0, 355.5, TICKS_2024_03_05 | 1 << 63)
    body += UUID(CALIBRATION).bytes_le + points
    return _record(b"\x00\x25" + bytes([generation]), body) + bytes(16)


def trios_export(time_s, celsius, mg, name="PA 6", sample_mg=None, programme="Ramp"):
    head = f"Filename\tx\nSample name\t{name}\nproceduresegments\t{programme}\n"
    head += f"Sample Mass\t{sample_mg or mg[0]:.3f} mg\nGas 1\tNitrogen\nSelected Gas Channel\t1\n"
    head += "[step]\nRamp\nTime\tTemperature\tWeight\tWeight\nmin\t°C\tmg\t%\n"
    rows = np.c_[time_s / 60, celsius, mg, 100 * mg / (sample_mg or mg[0])]
    return (head + "%.2f\t%.2f\t%.3f\t%.3f\n" * len(mg) % tuple(rows.flat)).encode()


def _field(number, kind, content, is_array=False):
    head = b"\x18\xfc\xff\xff\x03\x80\x01" + struct.pack("<H", number) + b"\0\0\1\0\0\0\x0c\0"
    return head + b"\x17\xfc\xff\xff" + bytes([kind, 0xA0 if is_array else 0x80, 1]) + content


def _table(kind, fields=None, category=0x7530, inner=()):
    fields = fields or {}
    count = b"\0\0\1\0\x18\xfc\xff\xff" + struct.pack("<H", len(fields) + len(inner))
    table = _field(category, 0x1A, b"\x01\x80\x02\x00\x00\x80" + struct.pack("<H", kind) + count)
    for number, value in fields.items():
        table += _field(0, 0, b"")  # Proteus 6 leaves such fillers, and does not count them
        if isinstance(value, str):
            text = b"\xff\xfe\xff" + bytes([len(value)]) + value.encode("utf-16-le")
            table += _field(number, 0x1F, text)
        elif isinstance(value, np.ndarray):
            content = struct.pack("<I", value.size) + value.tobytes()
            table += _field(number, 5 if value.itemsize == 8 else 4, content, is_array=True)
        else:
            kind, form = (3, "<i") if isinstance(value, int) else (5, "<d")
            table += _field(number, kind, struct.pack(form, value))
    return table + b"".join(inner)


def _channels(time_s, celsius, change_mg, other_signals):
    columns = {0x8C: (0x0F40, time_s / 60), 0x8D: (0x0F3D, celsius.astype("<f4"))}
    for number in range(other_signals):
        columns[0x9C + number] = (0x0F3D, np.sin(time_s + number).astype("<f4"))
    if change_mg is not None:
        columns[0x90] = (0x0F3D, change_mg.astype("<f4"))
    return b"".join(
        _table(0x2B22, category=0x1700 + channel)
        + b"".join(_table(0x2B23, {field: chunk}) for chunk in np.array_split(values, 3))
        for channel, (field, values) in columns.items()
    )


def _stage(number, kind, end_c, k_per_min):
    lines = [
        _table(0x2B11, {0x083F: line}, inner=[_table(0x2B0A, {0x1047: flow})])
        for line, flow in ((30, 0.0), (31, 50.0), (32, 20.0))
    ]
    fields = {0x083F: kind, 0x0E17: float(end_c), 0x0E13: float(k_per_min)}
    return _table(0x2B0C, fields, 0x7530 + number, lines)


def ngb_streams(
    time_s, celsius, change_mg, sample_mg=12.5, blank_mg=None, name="PA 6", rate=10.0,
    correction="", other_signals=0, to_c=None, order=list,
):  # fmt: skip
    """With no `sample_mg` it is a blank, and with `blank_mg` it holds its own.

    `order` rearranges tables that stand beside each other, as editing in Proteus does.
    """
    head = b"\0\0Netzsch TA file".ljust(28, b"\0") + b"_db_format_1".ljust(60, b"\0")
    stages = [(0, celsius[0], 0), (1, to_c or celsius.max(), rate), (2, 2000, 0)]
    content = 1 if sample_mg is None else 2 if blank_mg is None else 3
    calibration = [
        _table(0x242C, {0x0444: 156.6, 0x0445: 157.5}),
        _table(0x2422, {0x083E: 1700000000}),
        _table(0x2AFA, {0x083E: 1600000000}),
    ]
    about = [
        _table(0x0BC7, inner=order(calibration)),
        _table(0x2B8B, {0x10B8: "NETZSCH STA 449F3"}),
        _table(0x2B07, {0x083F: 30, 0x0840: "OXYGEN"}),
        _table(0x2B07, {0x083F: 31, 0x0840: "ARGON"}),
        *(_stage(number, *stage) for number, stage in enumerate(stages)),
        _table(0x2AFB, {0x0840: name, 0x0C9E: float(sample_mg or -1000)}),
        _table(0x2AFA, {0x083E: 1709640000}),
        _table(0x2AF8, {0x103A: content, 0x0843: correction}, 0x1770),
    ]
    signals = _channels(time_s, celsius, change_mg, other_signals)
    if blank_mg is not None:
        own = [_table(0x2AFB, {0x0840: "empty", 0x0C9E: 3.0}), _table(0x2AF8, {0x103A: 1}, 0x1770)]
        about.append(_table(0x0BC5, inner=order(own)))
        signals += _channels(time_s[: blank_mg.size], celsius[: blank_mg.size], blank_mg, 0)
    return {
        "Streams/stream_1.table": head + b"".join(order(about)),
        "Streams/stream_2.table": head + signals,
    }


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()


def ngb(*columns, **keywords):
    return zipped(ngb_streams(*columns, **keywords))


def proteus_export(time_s, celsius, mg, sample_mg=12.5, name="PA 6", other_signals=0):
    head = f"#EXPORTTYPE:DATA ALL\n#SAMPLE:{name}\n#SAMPLE MASS /mg:{sample_mg}\n\n"
    head += "##Temp./°C;Time/min;Mass/%" + ";DSC/(uV/mg)" * other_signals + "\n"
    others = [np.sin(time_s + number) for number in range(other_signals)]
    rows = np.column_stack([celsius, time_s / 60, 100 * mg / sample_mg, *others])
    line = ";".join(["%.5f"] * rows.shape[1]) + "\n"
    return (head + line * len(mg) % tuple(rows.flat)).encode("cp1252")


_ABSURD = (0, 1, 2**31 - 1, 2**31, 2**32 - 1, 2**24, 10_000_001)
# Counts and lengths stand a little way after these.
_MARKERS = (b"\x00\x21\x06", b"\x00\x25", b"\xa0\x01", b"\xff\xfe\xff", b"PK", b"\x0c\x00")


def damaged(data, random):
    """Cut, overwritten or spliced, or with an absurd count. In a ZIP, mostly behind its checksums."""
    if data.startswith(b"PK") and random.random() < 0.7:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {f"Streams/stream_{n}.table": b"" for n in (1, 2)}
            members = {name: archive.read(name) for name in members}
        name = random.choice(list(members))
        return zipped(members | {name: damaged(members[name], random)})
    data, at = bytearray(data), random.randrange(len(data))
    match random.randrange(5):
        case 0:
            del data[at:]
        case 1:
            for _ in range(random.choice((1, 3, 30))):
                data[random.randrange(len(data))] = random.randrange(256)
        case 2:
            data[at : at + random.randrange(200)] = random.randbytes(random.randrange(200))
        case 3:
            data[random.randrange(64)] = random.choice((0, 127, 128, 255))
        case _:
            marker = random.choice([one for one in _MARKERS if one in data] or [b""])
            found = data.find(marker, at) if marker in data[at:] else data.find(marker)
            at = found + random.choice((2, 3, 3, 18, 21, 22, 24, 45, 53, 57, random.randrange(64)))
            data[at : at + 4] = struct.pack("<I", random.choice(_ABSURD))
    return bytes(data)


def samples():
    """A small file of each binary kind."""
    from tests.formats.test_vendors import q_binary

    time_s = np.arange(300) * 6.0
    celsius, change_mg = 30 + time_s / 6, -8 / (1 + np.exp((1200 - time_s) / 90))
    programme = "Ramp 10,00 °C/min to 330,00 °C"
    return {
        "tri": tri(time_s, celsius, 12.5 + change_mg, 3, (0, 1), proceduresegments=programme),
        "ss3": ngb(time_s, celsius, change_mg),
        "ds3": ngb(time_s, celsius, change_mg, blank_mg=time_s / 1e4),
        "bs3": ngb(time_s, celsius, time_s / 1e4, sample_mg=None),
        "001": q_binary(),
    }
