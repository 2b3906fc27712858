"""Records that come from another catalog, already mapped."""

from collections.abc import Iterator
from typing import NamedTuple

from catalake.crosswalk.migrated import from_dataasee
from catalake.crosswalk.split.items import Context
from catalake.errors import InputError
from catalake.model.exact import checked_object, checked_text, from_exact, is_record_id
from catalake.model.problems import Place, Problem
from catalake.model.record import Json, Record, camel_case, checksum
from catalake.sources.visit import Entry

LONGEST_SOURCE = 4095


class Copied(NamedTuple):
    record: Record
    """With its own id, source, rights, steward, original, time of creation and views."""
    context: dict[str, str]
    """What the wrapper of its original said, by the keys of a revision."""
    place: Place


def _from_catalake(exact: Json) -> Record:
    record = from_exact(exact)
    if record.raw_checksum != checksum(record.raw_metadata or ""):
        raise InputError("rawMetadata does not match rawChecksum")
    return record


def _context(given: object) -> dict[str, str]:
    parts = checked_object(given or {}, "context")
    keys = map(camel_case, Context._fields)
    return {key: text for key in keys if (text := checked_text(parts.get(key), key))}


def copied(entry: Entry) -> Iterator[Copied | Problem]:
    """An entry has DatAasee's record under `native`, or else Catalake's `record` and `context`."""
    is_native = "native" in entry.attributes
    given = entry.attributes.get("native" if is_native else "record")
    try:
        read = from_dataasee if is_native else _from_catalake
        record = read(checked_object(given, "the record"))
        if len(record.source or "") > LONGEST_SOURCE:
            raise InputError(f"source is longer than {LONGEST_SOURCE} characters")
        context = _context(entry.attributes.get("context"))
    except InputError as error:
        named = given.get("recordId") if isinstance(given, dict) else None
        record_id = str(named) if is_record_id(named) else ""
        yield Problem("failed", entry.place, str(error), source_id=record_id)
    else:
        yield Copied(record, context, entry.place)
