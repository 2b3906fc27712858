"""A record as JSON that loses nothing, and the checks for such JSON when others wrote it."""

import re
from contextlib import suppress
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any

from catalake.errors import InputError
from catalake.model.edges import EDGE_TYPES, RELATED
from catalake.model.moments import stamp
from catalake.model.record import PROPERTIES, Json, Pair, Property, Record, camel_case

_RECORD_ID = re.compile(r"(?!dataasee$)[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_SURROGATE = re.compile("[\ud800-\udfff]")
_TYPES = {entry.name: entry.type for entry in fields(Record)}
_RANGES = {"publicationYear": (-9999, 9999), "sizeBytes": (0, 2**63 - 1)}
_COUNT = (0, 2**30)


def to_exact(record: Record) -> Json:
    """As the API shows it, but with keywords as a list, times in UTC, and no nulls."""
    exact = record.to_native() | {
        "keywords": record.keywords or None,
        "createdAt": record.created_at,
        "updatedAt": record.updated_at,
    }
    return {key: value for key, value in exact.items() if value is not None}


def from_exact(exact: Json) -> Record:
    """Keys that this release does not know are left out."""
    record = Record(record_id=checked_id(exact.get("recordId")))
    for about in PROPERTIES:
        if (value := exact.get(about.key)) is not None:
            setattr(record, about.attribute, _property(about, value))
    record.mentions = [
        mention if mention.type in EDGE_TYPES else mention._replace(type=RELATED)
        for mention in record.mentions
    ]
    return record


def _property(about: Property, value: object) -> object:
    key, kind = about.key, _TYPES[about.attribute]
    if about.entry:
        return [_entry(about.entry, *item) for item in checked_items(value, key)]
    if key == "license":
        return _entry(Pair, value, key)
    if key in ("createdAt", "updatedAt"):
        return checked_time(value, key)
    if kind == list[str]:
        return [checked_text(*item) for item in checked_items(value, key)]
    return checked_number(value, key) if kind in (int, int | None) else checked_text(value, key)


def _entry(kind: Any, value: object, key: str) -> object:
    parts = checked_object(value, key)
    return kind._make(
        bool(parts.get(name, True))
        if name == "isOut"
        else checked_text(parts.get(name), f"{key}.{name}")
        for name in map(camel_case, kind._fields)
    )


def is_record_id(value: object) -> bool:
    """Ids become parts of addresses and of RDF, and one belongs to the built-in record."""
    return isinstance(value, str) and bool(_RECORD_ID.fullmatch(value))


def checked_id(value: object) -> str:
    if not is_record_id(value):
        raise InputError("recordId is missing, or is not one that a record can have")
    return str(value)


def checked_text(value: object, key: str) -> str:
    """Empty for null."""
    if not isinstance(value, str | None):
        raise InputError(f"{key} is not a text")
    if value and _SURROGATE.search(value):
        raise InputError(f"{key} holds half of a surrogate pair, which is no character")
    return value or ""


def checked_number(value: Any, key: str) -> int:
    low, high = _RANGES.get(key, _COUNT)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value % 1 == 0):
        raise InputError(f"{key} is not a whole number from {low} to {high}")
    return int(value)


def checked_object(value: object, key: str) -> Json:
    if not isinstance(value, dict):
        raise InputError(f"{key} is not an object")
    return value


def checked_items(value: object, key: str) -> list[tuple[object, str]]:
    """Each with its place. Null has none."""
    if not isinstance(value, list | None):
        raise InputError(f"{key} is not a list")
    return [(item, f"{key}[{number}]") for number, item in enumerate(value or ())]


def checked_time(value: object, key: str) -> str:
    """In UTC, as the catalog writes times. One without a zone is local."""
    with suppress(ValueError, OverflowError, OSError):
        time = datetime.fromisoformat(checked_text(value, key)).astimezone(UTC)
        if 1000 < time.year < 9999:
            return stamp(time)
    raise InputError(f"{key} is not a date and time")
