"""The JSON Schemas of records, derived from the model, and of what is made from them."""

from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from catalake.model.edges import EDGE_TYPES
from catalake.model.record import PROPERTIES, Json, Record, camel_case
from catalake.store.edges import Relation
from catalake.web.contract import BOOLEAN, INTEGER, TEXT, list_of, or_null, record_of

_SCALARS = {str: TEXT, int: INTEGER, bool: BOOLEAN}


def _schema(kind: Any, *, nullable: bool = False) -> Json:
    if isinstance(kind, UnionType):
        [present] = (part for part in get_args(kind) if part is not NoneType)
        return or_null(_schema(present)) if nullable else _schema(present)
    if get_origin(kind) is list:
        return list_of(_schema(get_args(kind)[0]))
    if kind in _SCALARS:
        return _SCALARS[kind]
    # An entry shows its name always, and its other parts unless they are empty.
    parts = _parts(kind)
    return record_of({"name": parts.pop("name")}, optional=parts)


def _parts(entry: type) -> Json:
    hints = get_type_hints(entry)
    return {camel_case(name): _schema(kind, nullable=True) for name, kind in hints.items()}


def _native() -> Json:
    hints = get_type_hints(Record) | {"keywords": str | None}
    required: Json = {}
    optional: Json = {}
    for about in PROPERTIES:
        kind = hints[about.attribute]
        is_never_unset = kind in _SCALARS
        schema = or_null(_schema(kind)) if about.always and not is_never_unset else _schema(kind)
        part = required if about.always or is_never_unset else optional
        part[about.key] = schema | {"title": about.label, "description": about.comment}
    return record_of(required, optional=optional)


RECORD = _native()
"""What `Record.to_native` gives."""


def record_with(more: Json) -> Json:
    required = [*RECORD["required"], *more]
    return RECORD | {"required": required, "properties": RECORD["properties"] | more}


RELATIONS = list_of(record_of(_parts(Relation) | {"type": {"enum": list(EDGE_TYPES)}}))
HIT = record_of(
    {key: RECORD["properties"][key] for key in ("recordId", "name", "publicationYear")}
    | {key: RECORD["properties"][key] for key in ("resourceType", "metadataQuality")}
    | {"doi": or_null(TEXT)}
)
COUNTS = list_of(record_of({"name": TEXT, "value": INTEGER}))

_NAMED = record_of({"name": TEXT})
EXPORTED = {
    "native": record_with({"relations": RELATIONS}),
    "datacite": {"description": "DataCite JSON 4.5", "additionalProperties": True}
    | record_of(
        {
            "creators": list_of(_NAMED),
            "titles": list_of(record_of({"title": TEXT})),
            "publisher": _NAMED,
            "publicationYear": TEXT,
            "types": record_of({"resourceTypeGeneral": TEXT, "resourceType": TEXT}),
        },
        optional={"doi": TEXT},
    ),
    "bibjson": {"description": "BibJSON", "additionalProperties": True}
    | record_of(
        {
            "entrytype": TEXT,
            "cid": TEXT,
            "author": or_null(list_of(_NAMED)),
            "title": TEXT,
            "year": or_null(TEXT),
            "identifier": list_of(record_of({"type": TEXT, "id": TEXT})),
        },
        optional={"relations": RELATIONS},
    ),
}
"""By the names of `export.EXPORTS`."""
