"""The command to try after a refusal."""

import shlex
import subprocess
import sys
from collections.abc import Sequence

from tgalife.text import printable, redact

_BLANKS = ("UNIT", "COLUMN", "K_PER_MIN", "MG")


def next_command(arguments: Sequence[str], options: Sequence[tuple[str, str]]) -> str:
    """The one that was given, with these options in place of any of the same name."""
    flags = {flag for flag, _ in options}
    words, rest = ["tgalife"], iter(arguments)
    for word in rest:
        if word in flags:
            next(rest, None)
        elif word.partition("=")[0] not in flags:
            words.append(word)
    at = words.index("--") if "--" in words else len(words)
    words[at:at] = [word for pair in options for word in pair]
    line = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    blanks = [blank for blank in _BLANKS if any(value == blank for _, value in options)]
    steps = [f"fill in {' and '.join(blanks)}"] if blanks else []
    if any(value not in _BLANKS for _, value in options):
        steps.append("check the values, which are guesses")
    return f"To go on, {', '.join(steps)}, and run:\n  {printable(redact(line))}"
