"""Values as Java prints them, and dates as Gremlin reads them."""

import math
from datetime import UTC, datetime
from decimal import Decimal
from enum import Enum
from typing import Any

from catalake.query.gremlin.data.numbers import Float, convert
from catalake.query.gremlin.data.values import (
    Edge,
    Entry,
    Map,
    Path,
    Property,
    Set,
    Vertex,
    VertexProperty,
)
from catalake.query.gremlin.errors import StepError

_PROPERTY_CHARACTERS = 20


def _shortest_digits(number: float) -> str:
    if not isinstance(number, Float):
        return repr(float(number))
    candidates = (f"{number:.{places}e}" for places in range(9))
    return repr(float(next(text for text in candidates if convert(text, Float) == number)))


def _floating(number: float) -> str:
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else "Infinity" if number > 0 else "-Infinity"
    digits = _shortest_digits(number)
    if not number or 1e-3 <= abs(number) < 1e7:
        return digits
    mantissa, _, exponent = f"{Decimal(digits).normalize():E}".partition("E")
    return f"{mantissa}{'' if '.' in mantissa else '.0'}E{int(exponent)}"


def _simple(value: Any) -> str:
    match value:
        case None:
            return "null"
        case bool():
            return str(value).lower()
        case float():
            return _floating(value)
        case Enum():
            return str(value.value)
        case datetime():
            precision = "auto" if value.second or value.microsecond else "minutes"
            return value.isoformat(timespec=precision).replace("+00:00", "Z")
    return str(value)


def to_text(value: Any) -> str:
    match value:
        case Vertex():
            return f"v[{value.id}]"
        case Edge():
            return f"e[{value.id}][{value.start.id}-{value.label}->{value.end.id}]"
        case VertexProperty() | Property():
            text = to_text(value.value)
            if len(text) > _PROPERTY_CHARACTERS:
                text = text[: _PROPERTY_CHARACTERS - 3] + "..."
            return f"{'p' if isinstance(value, Property) else 'vp'}[{value.key}->{text}]"
        case Entry():
            return f"{to_text(value.key)}={to_text(value.value)}"
        case Map():
            return "{" + ", ".join(to_text(Entry(*pair)) for pair in value.items()) + "}"
        case Path():
            return "path" + to_text(value.objects)
        case tuple() | Set():
            return "[" + ", ".join(map(to_text, value)) + "]"
    return _simple(value)


def kind_of(value: Any) -> str:
    """For messages."""
    names = {str: "String", tuple: "List", bool: "Boolean", datetime: "DateTime"}
    return "null" if value is None else names.get(type(value), type(value).__name__)


def to_date(text: str) -> datetime:
    try:
        date = datetime.fromisoformat(text + "-01" * (len(text) == len("2000-01")))
    except ValueError as error:
        raise StepError(f"{text[:40]!r} is not a date in ISO 8601.") from error
    return date if date.tzinfo else date.replace(tzinfo=UTC)
