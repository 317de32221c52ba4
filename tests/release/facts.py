"""A listing as it is gathered, and what a later one may not do to it."""

from collections import defaultdict
from collections.abc import Mapping
from numbers import Real

REQUIRED = "required"
_BETWEEN_FACTS = "; "


class Listing:
    def __init__(self):
        self._subjects = defaultdict(lambda: defaultdict(set))

    def add(self, subject, item, *facts):
        """Facts that are false are left out."""
        self._subjects[subject][item].update(fact for fact in facts if fact)

    def add_document(self, subject, value, path="$"):
        """Each key's path and kind of value. The entries of a list share one path."""
        if isinstance(value, Mapping) and value:
            for key, inner in value.items():
                self.add_document(subject, inner, f"{path}.{key}")
        elif isinstance(value, list) and value:
            for inner in value:
                self.add_document(subject, inner, f"{path}[]")
        self.add(subject, path, kind_of(value))

    def to_dict(self):
        return {
            subject: {item: _BETWEEN_FACTS.join(sorted(items[item])) for item in sorted(items)}
            for subject, items in sorted(self._subjects.items())
        }


def kind_of(value):
    """None for null, which says only that this run had no value there."""
    kinds = {bool: "boolean", Real: "number", str: "text", list | tuple: "list", Mapping: "object"}
    return next((name for kind, name in kinds.items() if isinstance(value, kind)), None)


def breaches(released, today):
    """Sentences on what has gone, changed or become required. Anything else may be added."""
    for subject, items in released.items():
        if subject not in today:
            yield f"{subject} is gone"
            continue
        for item, facts in items.items():
            if item not in today[subject]:
                yield f"{subject}: {item} is gone"
            elif _split(facts) - {REQUIRED} - _split(today[subject][item]):
                yield f"{subject}: {item} was {facts!r}, and is {today[subject][item]!r}"
        for item, facts in today[subject].items():
            if REQUIRED in _split(facts) - _split(items.get(item, "")):
                yield f"{subject}: {item} is newly required"


def _split(facts):
    return set(facts.split(_BETWEEN_FACTS)) - {""}
