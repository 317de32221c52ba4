"""Errors that are shown to the user as a sentence: the cause, then the remedy."""

from collections.abc import Sequence


class TgalifeError(Exception):
    """A run or an analysis failed."""


class InputError(TgalifeError, ValueError):
    """A file, an option or a set of curves cannot be used as it is."""


class NeedsOptions(InputError):
    """`options` would settle it: flags with a likely value, or a word in capitals to fill in."""

    def __init__(self, message: str, options: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(message)
        self.options = tuple(options)


class Unfinished(InputError):
    """A file lacks its end, as one does that is still being written."""


class InstrumentInUse(TgalifeError):
    """Another process owns the instrument."""


class OwnedElsewhere(InstrumentInUse):
    """That process is on another computer."""


def refuse(subject: object, problems: Sequence[str]) -> None:
    """Raise one error for all the problems of a file, if it has any."""
    if problems:
        raise InputError(listed(subject, problems))


def listed(subject: object, problems: Sequence[str]) -> str:
    if len(problems) == 1:
        return f"{subject}: {problems[0]}"
    lines = "".join(f"\n  - {problem}" for problem in problems)
    return f"{subject}: {len(problems)} problems:{lines}"
