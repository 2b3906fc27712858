"""The fields of the type `Record` that derive from the record model."""

from typing import Any, NewType, get_type_hints

import strawberry
from strawberry.tools import create_type
from strawberry.types.field import StrawberryField

from catalake.model.record import PROPERTIES, Agent, Funding, Mention, Pair, Property, Record
from catalake.query.graphql.fields import derived

BigInt = NewType("BigInt", int)

_ENTRIES: dict[type, tuple[str, dict[str, str]]] = {
    Pair: (
        "Two values that belong together; the field that holds them says which",
        {"name": "The term, scheme or kind", "data": "The value or address"},
    ),
    Agent: (
        "A person or body",
        {
            "name": "The name; for a person usually family name first",
            "data": "An identifier such as an ORCID",
            "kind": "Personal or Organizational",
            "role": "What the person or body did",
            "affiliation": "The institution",
            "affiliation_id": "An identifier of the institution",
        },
    ),
    Funding: (
        "An award and its funder",
        {
            "name": "The award's number",
            "data": "The funder's name",
            "funder_id": "An identifier of the funder",
            "title": "The award's title",
            "url": "The award's address",
        },
    ),
    Mention: (
        "What a record says about another resource, which may or may not be in the catalog",
        {
            "name": "The source's term for the relation",
            "data": "The identifier of the other resource",
            "scheme": "The scheme of that identifier",
            "type": "The type of edge that the statement makes",
            "is_out": "Whether that edge starts at this record",
        },
    ),
}


def _part(name: str, kind: type, description: str) -> StrawberryField:
    if kind is str and name != "name":
        return derived(name, description, lambda root: getattr(root, name) or None, str | None)
    return derived(name, description, lambda root: getattr(root, name), kind)


def _entry_type(entry: type) -> type:
    description, about = _ENTRIES[entry]
    parts = [_part(name, kind, about[name]) for name, kind in get_type_hints(entry).items()]
    return create_type(entry.__name__, parts, description=description)


_ENTRY_TYPES: dict[type, Any] = {entry: _entry_type(entry) for entry in _ENTRIES}
_MODEL_TYPES = get_type_hints(Record)
# Where the type, or the way to the value, is not that of the model.
_TYPES = {
    "recordId": strawberry.ID,
    "sizeBytes": BigInt | None,
    "keywords": str | None,
    "license": _ENTRY_TYPES[Pair] | None,
}
_RESOLVERS = {
    "keywords": lambda root: ",".join(root.stored.keywords) or None,
    "rawMetadata": lambda root: root.batch.original(root.stored.record_id),
}


def _property(about: Property) -> StrawberryField:
    kind: Any = _MODEL_TYPES[about.attribute]
    if about.entry:
        kind = list.__class_getitem__(_ENTRY_TYPES[about.entry])
    resolver = _RESOLVERS.get(about.key, lambda root: getattr(root.stored, about.attribute))
    description = f"{about.label}: {about.comment}"
    return derived(about.attribute, description, resolver, _TYPES.get(about.key, kind))


Properties: Any = create_type("Properties", [_property(about) for about in PROPERTIES])
