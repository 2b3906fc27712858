"""The one table of export formats."""

from collections.abc import Sequence

from catalake.export import exchange, scholarly
from catalake.export.bibjson import to_bibjson
from catalake.export.datacite import to_datacite
from catalake.export.format import Exporter, Format, json_lines
from catalake.model.record import Json, Record
from catalake.store.edges import Relation


def to_native(record: Record, relations: Sequence[Relation], base: str) -> Json:
    return record.to_native() | {"relations": [relation.to_native() for relation in relations]}


# Where several have one media type, the first answers to it.
FORMATS: dict[str, Format] = {
    "native": json_lines("application/json", to_native),
    "datacite": json_lines("application/vnd.datacite.datacite+json", to_datacite),
    "bibjson": json_lines("application/x-bibjson+json", to_bibjson),
    **exchange.FORMATS,
    **scholarly.FORMATS,
}

EXPORTS: dict[str, Exporter] = {
    name: format.to_json for name, format in FORMATS.items() if format.to_json
}
"""Those that give a JSON object."""
