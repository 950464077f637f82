"""`MetadataFilters` in the dict form of `where`, in which the empty dict passes every row."""

from __future__ import annotations

from typing import Any

from llama_index.core.vector_stores.types import (
    FilterCondition,
    FilterOperator,
    MetadataFilter,
    MetadataFilters,
)

from .._frameworks import Snapshot
from ..errors import ArgumentError

_ORDERS = {
    FilterOperator.GT: "$gt",
    FilterOperator.GTE: "$gte",
    FilterOperator.LT: "$lt",
    FilterOperator.LTE: "$lte",
}
# Only text passes this: a list is never greater or less than anything.
_IS_TEXT = {"$gte": ""}


def _among(values: list[Any]) -> dict[str, Any]:
    # A filter cannot hold a bool, so 1 and 0 stand for them, as in `SimpleVectorStore`.
    return {"$in": values + [bool(value) for value in values if value in (0, 1)]}


def _containing(snapshot: Snapshot, key: str, part: str, ignoring_case: bool) -> dict[str, Any]:
    """The dict form has no substring test, so this lists the texts that pass one."""
    fold = str.lower if ignoring_case else str
    part = fold(part)
    return {key: {"$in": [text for text in snapshot.texts(key) if part in fold(text)], **_IS_TEXT}}


def _comparison(filter: MetadataFilter, snapshot: Snapshot) -> dict[str, Any]:
    key, operator, value = filter.key, FilterOperator(filter.operator), filter.value

    def refusal(problem: str) -> ArgumentError:
        return ArgumentError(f"filters: {operator.name} on {key!r}: {problem}")

    if key in ("$and", "$or", "$not"):
        raise refusal("a key of that name cannot be filtered on")
    if operator is FilterOperator.IS_EMPTY:
        return {"$or": [{key: None}, {key: {"$lte": "", **_IS_TEXT}}]}
    if value is None and operator not in (FilterOperator.EQ, FilterOperator.NE):
        raise refusal("it needs a value")

    values = value if isinstance(value, list) else [value]
    if operator in (FilterOperator.IN, FilterOperator.ANY):
        return {key: _among(values)}
    if operator is FilterOperator.NIN:
        return {"$not": {key: _among(values)}}
    if operator is FilterOperator.ALL:
        return {"$and": [{key: {"$exists": True}}, *({key: _among([each])} for each in values)]}

    if isinstance(value, list):
        raise refusal("it takes one value; IN, NIN, ANY and ALL take a list")
    equal = {key: _among(values)}
    if operator is FilterOperator.EQ:
        return equal
    if operator is FilterOperator.NE:
        return {"$not": equal}
    if operator in _ORDERS:
        return {key: {_ORDERS[operator]: value}}
    if operator is FilterOperator.CONTAINS:
        if not isinstance(value, str):
            return equal
        return {"$or": [equal, _containing(snapshot, key, value, ignoring_case=False)]}
    if operator in (FilterOperator.TEXT_MATCH, FilterOperator.TEXT_MATCH_INSENSITIVE):
        if not isinstance(value, str):
            raise refusal(f"it takes text, not {value!r}")
        return _containing(snapshot, key, value, operator is not FilterOperator.TEXT_MATCH)
    raise refusal("the operator is not supported")


def to_where(filters: MetadataFilters | None, snapshot: Snapshot) -> dict[str, Any]:
    if filters is None:
        return {}
    if not isinstance(filters, MetadataFilters):
        raise ArgumentError(f"filters: expected MetadataFilters, found {type(filters).__name__}")
    parts = [
        _comparison(each, snapshot)
        if isinstance(each, MetadataFilter)
        else to_where(each, snapshot)
        for each in filters.filters
    ]
    if not parts:
        return {}
    condition = FilterCondition(filters.condition or FilterCondition.AND)
    if condition is FilterCondition.AND:
        return {"$and": parts}
    if condition is FilterCondition.OR:
        return {"$or": parts}
    if condition is FilterCondition.NOT:
        return {"$not": {"$or": parts}}
    raise ArgumentError(f"filters: the condition {condition.name} is not supported")
