"""TinkerPop's three notions of comparing: equality, comparability and one order over all values."""

from datetime import datetime
from enum import Enum
from typing import Any
from uuid import UUID

from catalake.query.gremlin.data.numbers import Number, convert, is_nan, plain
from catalake.query.gremlin.data.numbers import common_type as common_number_type
from catalake.query.gremlin.data.values import (
    Edge,
    Element,
    Entry,
    Map,
    Path,
    Property,
    Set,
    Vertex,
    VertexProperty,
    items_of,
)
from catalake.query.gremlin.errors import StepError

_KINDS_IN_ORDER = (
    *(type(None), bool, Number, datetime, str, UUID, Vertex, Edge, VertexProperty, Property),
    *(Path, Set, tuple, Map, Entry, object),
)
_RANKS: dict[type, int] = {}


def _rank(value: Any) -> int:
    if (kind := type(value)) not in _RANKS:
        _RANKS[kind] = next(n for n, one in enumerate(_KINDS_IN_ORDER) if issubclass(kind, one))
    return _RANKS[kind]


def _in_order(value: Any) -> list[Any] | None:
    """The parts by which a compound value is compared."""
    if isinstance(value, Entry | Property):
        return [value.key, value.value]
    if isinstance(value, Set | Map):
        return sorted(items_of(value), key=sort_key)
    return list(value) if isinstance(value, tuple | Path) else None


def sort_key(value: Any) -> tuple[Any, ...]:
    rank = _rank(value)
    if isinstance(value, str):
        return rank, value
    if isinstance(value, Number):
        return (rank, 1) if is_nan(value) else (rank, 0, plain(value))
    if isinstance(value, Element):
        return rank, sort_key(value.id)
    if isinstance(value, Enum):
        return sort_key(value.value)
    parts = _in_order(value)
    return (rank, value) if parts is None else (rank, *map(sort_key, parts))


def _sign(one: Any, other: Any) -> int:
    return int(one > other) - int(one < other)


def compare(one: Any, other: Any) -> int | None:
    """Negative, zero or positive; None for values of different kinds, and for NaN."""
    if _rank(one) != _rank(other) or is_nan(one) or is_nan(other):
        return None
    if isinstance(one, Number) and type(one) is not type(other):
        try:
            kind = common_number_type(one, other)
            return _sign(convert(one, kind), convert(other, kind))
        except StepError:  # Infinity is no BigDecimal.
            return _sign(one, other)
    if (ours := _in_order(one)) is None or (theirs := _in_order(other)) is None:
        return 0 if one == other else _sign(sort_key(one), sort_key(other))
    for pair in zip(ours, theirs, strict=False):
        if (result := compare(*pair)) != 0:
            return result
    return len(ours) - len(theirs)


def equal(one: Any, other: Any) -> bool:
    return bool(one == other) if isinstance(one, str | Element) else compare(one, other) == 0
