"""A run that an operator has queued by hand, as the start of the laboratory's own template."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import JsonValue

from tgalife.config.loading import read_text
from tgalife.config.shipped import example
from tgalife.config.trios import SHIPPED_TEMPLATE

# Keys as they were seen for other instruments, and their likely form for one sample.
_PLACEHOLDERS = {
    r"name|sampleA?NameA?": "{name}",
    r"trayPosition": "{pan}",
    r"segments": "{segments}",
    r"fileDirectory": "{folder}",
}
_HEADING = """\
# A run from TRIOS's queue, as the start of a template. Copy this file, and name it as `request`.
# - Keys that we know have their placeholders; "{name}", "{pan}" and "{segments}" must all appear.
# - Remove what TRIOS adds by itself, such as an id or a state, and any second sample.
# - [segments] is that of the SDT 650. Compare it with the run as it came, at the end of this file.
# Then `tgalife check --connect` has TRIOS judge it.

"""


def save_draft(run: JsonValue, folder: Path) -> Path:
    """Under a name that follows from the run, so that no edited draft is overwritten."""
    as_it_came = json.dumps(run, indent=2)
    path = folder / f"request-{hashlib.sha256(as_it_came.encode()).hexdigest()[:8]}.toml"
    if not path.exists():
        experiment = _drafted(run if isinstance(run, dict) else {}, set())
        shipped = read_text(example(f"{SHIPPED_TEMPLATE}-request.toml"))
        parts = (
            _HEADING + tomli_w.dumps({"experiment": experiment}),
            shipped[shipped.index("[segments]") :],
            "".join(f"# {line}\n" for line in as_it_came.splitlines()),
        )
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(parts), encoding="utf-8", errors="replace")
    return path


def _drafted(value: JsonValue, placed: set[str]) -> Any:
    """Without nulls, which TOML lacks. A second pan keeps its number."""
    if isinstance(value, list):
        return [_drafted(item, placed) for item in value if item is not None]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, inner in value.items():
        mark = next((m for keys, m in _PLACEHOLDERS.items() if re.fullmatch(keys, key)), None)
        if mark and key not in placed:
            table[key] = mark
            placed.add(key)
        elif inner is not None:
            table[key] = _drafted(inner, placed)
    return table
