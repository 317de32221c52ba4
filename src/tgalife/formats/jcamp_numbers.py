"""The numbers in a JCAMP-DX table, written plainly or in the standard's compressed form."""

import math
import re

from tgalife.errors import InputError
from tgalife.formats.source import check_rows

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\?")
_PACKED = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]\d+)?|[@%A-Za-s]\d*\.?\d*|\?")
_IS_PACKED = re.compile(r"[@%A-DF-Za-df-s]")
# A letter stands for a sign and the first digit: of a value, of a difference, or of a count.
_VALUES = dict(zip("@ABCDEFGHIabcdefghi", [*range(10), *range(-1, -10, -1)], strict=True))
_DIFFERENCES = dict(zip("%JKLMNOPQRjklmnopqr", _VALUES.values(), strict=True))
_COUNTS = dict(zip("STUVWXYZs", range(1, 10), strict=True))


def plain_numbers(text: str, source: str) -> list[float]:
    if junk := _PLAIN.sub("", text).strip(" \t\r\n,;()"):
        raise _not_numbers(junk, source)
    return [math.nan if token == "?" else float(token) for token in _PLAIN.findall(text)]


def ordinates(text: str, source: str) -> list[float]:
    """Of a table (X++(Y..Y)), each of whose lines begins with an X."""
    values: list[float] = []
    if not _IS_PACKED.search(text):
        return [y for line in text.splitlines() for y in plain_numbers(line, source)[1:]]
    if junk := _PACKED.sub("", text).strip(" \t\r\n,;"):
        raise _not_numbers(junk, source)
    step = None
    for line in filter(str.strip, text.splitlines()):
        # After a difference, the next line repeats the last value as a check.
        check = values.pop() if step is not None else None
        at, step = len(values), None
        for token in _PACKED.findall(line)[1:]:
            step = _extend(values, token, step, source)
        if check is not None and not (
            values[at:] and math.isclose(values[at], check, abs_tol=1e-6)
        ):
            raise InputError(f"{source}: the compressed table fails its check; export it again.")
    return values


def _extend(values: list[float], token: str, step: float | None, source: str) -> float | None:
    """Returns the difference that a count would now repeat, if any."""
    lead, rest = token[0], token[1:]
    if lead in _VALUES:
        values.append(float(f"{_VALUES[lead]}{rest}"))
    elif lead in _DIFFERENCES and values:
        step = float(f"{_DIFFERENCES[lead]}{rest}")
        values.append(values[-1] + step)
        return step
    elif lead in _COUNTS and values and len(rest) < 12 and "." not in rest:
        count, last = int(f"{_COUNTS[lead]}{rest}"), values[-1]
        check_rows(len(values) + count, source)
        values += [last + n * (step or 0) for n in range(1, count)]
        return step
    else:
        values += plain_numbers(token, source)
    return None


def _not_numbers(junk: str, source: str) -> InputError:
    return InputError(
        f"{source}: the JCAMP-DX table holds {junk.split()[0][:20]!r} among its numbers; "
        "export it again."
    )
