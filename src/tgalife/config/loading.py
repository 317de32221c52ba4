"""TOML to checked models, with all the problems of a file in one error."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from tgalife.errors import InputError, refuse
from tgalife.text import decode

MAX_FILE_BYTES = 1_000_000


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


S = TypeVar("S", bound=Section)


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError(
            "holds a control character. A backslash in double quotes starts an escape, "
            "so put a Windows path in single quotes: 'C:\\data\\new'"
        )
    return text


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    _printable(str(path))
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


Text = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_printable)]
FilePath = Annotated[Path, AfterValidator(_beside_file)]
# Strict, or `true` would be read as 1.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
Celsius = Annotated[Number, Field(gt=-273.15, le=3000)]
Percent = Annotated[Number, Field(gt=0, lt=100)]


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not known."""
    names = sorted(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    close = close or [name for name in names if name.startswith(word.lower())]
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file. Check the path; `tgalife init` writes starter files."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a readable TOML file.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: over 1 MB, so it is no settings file. Check the path.")
    return decode_settings(data, path)


def decode_settings(data: bytes, source: object) -> str:
    """A lone ° or é in the Western code page is plain enough; any other code page is a guess."""
    text = decode(data)
    if (
        not data.startswith((b"\xff\xfe", b"\xfe\xff"))
        and b"\0" not in data
        and text != data.decode("utf-8-sig", "ignore")
    ):
        for number, line in enumerate(data.splitlines(), start=1):
            if re.search(rb"^[^#]*([\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81-\x8f])", line):
                raise InputError(f"{source}: line {number} is not UTF-8. Save the file as UTF-8.")
    return text


def parse_toml(text: str, source: object) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        raise InputError(f"{source}: not valid TOML: {error}. {_toml_remedy(line)}") from None


def _toml_remedy(line: str) -> str:
    if re.search(r'"[^"]*\\', line):
        return "Put a Windows path in single quotes, as in 'C:\\data\\tga', or use forward slashes."
    if re.search("[“”‘’]", line):
        return "Replace the curly quotes with straight ones."
    if re.search(r"=\s*\d+,\d", line):
        return "Write decimals with a point, and lists in square brackets."
    return "Write key = value, with text in quotes and numbers without a unit."


def validate(model: type[S], data: object, source: object, **context: object) -> S:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as failure:
        refuse(source, [_describe(model, data, error) for error in failure.errors()])
        raise


def _describe(model: type[Section], data: object, error: ErrorDetails) -> str:
    key = _key(data, error["loc"])
    details = error.get("ctx", {})
    shown = repr(error["input"])
    if "://" in shown:  # a URL may hold a token anywhere
        shown = "a URL"
    match error["type"]:
        case "extra_forbidden":
            return f"unknown key {key}; {_misplaced(model, error['loc'])}"
        case "missing":
            return f"{key} is missing; add it"
        case "union_tag_not_found":
            return f"{key}.{details['discriminator'].strip(chr(39))} is missing; add it"
        case "union_tag_invalid":
            tags = re.findall(r"'([^']+)'", details["expected_tags"])
            name = details["discriminator"].strip("'")
            return f"{key}.{name} is {details['tag']!r}; {suggestion(details['tag'], tags)}"
        case "value_error":
            return f"{key} {details['error']}".strip()
        case "float_type" | "int_type" if isinstance(error["input"], str):
            return f"{key} is the text {shown:.60}; write a number, without quotes or unit"
        case "tuple_type":
            return f"{key} should be a list in square brackets"
        case "model_type" | "model_attributes_type" | "dict_type":
            return f"{key} should be a table, with its own [{key}] heading"
    return f"{key} is {shown:.60}, but {re.sub('^(Input|String) ', '', error['msg'])}"


def _key(data: object, location: tuple[int | str, ...]) -> str:
    """The key as the user wrote it, without the tags that pydantic adds for unions."""
    key = ""
    for depth, part in enumerate(location, start=1):
        if isinstance(part, int) and isinstance(data, list):
            key, data = f"{key}[{part + 1}]", data[part]
        elif isinstance(data, Mapping) and part in data:
            key, data = f"{key}.{part}", data[part]
        elif depth == len(location) and not (isinstance(data, Mapping) and part in data.values()):
            key = f"{key}.{part}"
    return key.lstrip(".")


def _sections(annotation: object) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _misplaced(model: type[Section], location: tuple[int | str, ...]) -> str:
    sections = [model]
    for part in location[:-1]:
        fields = [s.model_fields[str(part)] for s in sections if part in s.model_fields]
        tagged = [s for s in sections if _has_tag(s, part)]
        sections = [s for f in fields for s in _sections(f.annotation)] or tagged or sections
    word = str(location[-1])
    if len(location) > 1 and word in model.model_fields:
        return "move it above the first [heading]"
    for table, field in model.model_fields.items():
        if table != location[0] and any(
            word in section.model_fields for section in _sections(field.annotation)
        ):
            return f"it belongs under [{table}]"
    return suggestion(word, {name for section in sections for name in section.model_fields})


def _has_tag(section: type[Section], tag: object) -> bool:
    return any(get_args(field.annotation) == (tag,) for field in section.model_fields.values())
