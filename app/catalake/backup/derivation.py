"""The vertex that a record's latest revision stands for."""

from typing import NamedTuple

from catalake.model.record import Json, Record
from catalake.store.packing import unpack
from catalake.store.records import fingerprint


class Origin(NamedTuple):
    """What a tombstone keeps of the record before it."""

    created_at: str | None
    source: str | None


def record_in(revision: Json) -> Record:
    return unpack(revision["record"])


def live_vertex(revision: Json, record: Record) -> Json:
    """Without its views."""
    stamps = {"sequence": revision["sequence"], "fingerprint": fingerprint(record, revision)}
    return record.to_vertex() | stamps


def tombstone(revision: Json, origin: Origin) -> Json:
    stated = revision | {"createdAt": origin.created_at, "source": origin.source, "deleted": None}
    return {key: value for key, value in stated.items() if value is not None}
