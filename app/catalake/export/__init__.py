"""The one table of export formats."""

from collections.abc import Callable, Sequence

from catalake.export.bibjson import to_bibjson
from catalake.export.datacite import to_datacite
from catalake.model.record import Json, Record
from catalake.store.edges import Relation

Exporter = Callable[[Record, Sequence[Relation], str], Json]
"""Takes a record, its relations and the catalog's public origin."""


def to_native(record: Record, relations: Sequence[Relation], base: str) -> Json:
    return record.to_native() | {"relations": [relation.to_native() for relation in relations]}


EXPORTS: dict[str, Exporter] = {"native": to_native, "datacite": to_datacite, "bibjson": to_bibjson}
