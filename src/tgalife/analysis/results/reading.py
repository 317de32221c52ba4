"""The one way from a stored document to a result. What is in the store is never rewritten."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tgalife.analysis.results.documents import to_document
from tgalife.analysis.results.stored import LeftOut, StoredResult, UnreadableResult
from tgalife.errors import TgalifeError

LabelOf = Callable[[int], str]  # a run's, by its id


class UnreadableError(TgalifeError):
    """The one result that is needed cannot be read."""


def read_stored(row: Mapping[str, Any], label_of: LabelOf) -> StoredResult | UnreadableResult:
    """`row` is one of `list_results`: the document, with the store's own columns."""
    try:
        result = _adapter().validate_python({**row, "document": row})
    except ValidationError as error:
        fault = error.errors()[0]
        return _unreadable(row, f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].lower()}")
    if not (result.runs and result.lifetimes):
        return _unreadable(row, "it has no runs or no lifetimes")
    return _upgraded(result, label_of)


def readable(result: StoredResult | UnreadableResult) -> StoredResult:
    if isinstance(result, UnreadableResult):
        raise UnreadableError(result.unreadable)
    return result


@cache
def _adapter() -> TypeAdapter[StoredResult]:
    return TypeAdapter(StoredResult)


def _upgraded(result: StoredResult, label_of: LabelOf) -> StoredResult:
    """With what an earlier version did not write, where a field's default will not do."""
    if "left_out" in result.document:
        return result
    # 0.1.0 kept only the ids of the runs that were left out.
    left_out = tuple(LeftOut(run_id, label_of(run_id)) for run_id in result.settings.without_runs)
    document = {**result.document, "left_out": to_document(left_out), "settings_reason": None}
    return replace(result, left_out=left_out, document=document)


def _unreadable(row: Mapping[str, Any], fault: str) -> UnreadableResult:
    return UnreadableResult(
        id=row["id"],
        campaign=row["campaign"],
        campaign_id=row["campaign_id"],
        created_at=row["created_at"],
        unreadable=f"result {row['id']} cannot be read ({fault}); "
        f"`tgalife reanalyze {row['campaign_id']}` makes a new one from the readings.",
        document=row,
    )
