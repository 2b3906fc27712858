"""The names that each language knows, for the editor's completion and the schema beside it."""

from collections.abc import Iterable
from typing import Any

from catalake.model import rdf
from catalake.model.edges import EDGE_TYPES
from catalake.model.record import PROPERTIES, Json, Pair, Record, camel_case, vertex_types
from catalake.query.sparql.rewriting import predeclared

_TYPES = {str: "text", int: "number", list: "list"}
_LABEL = ("metadata", "", "A live record")
_SPECIMEN = "https://specimen.example/"


def _group(kind: str, title: str, entries: Iterable[tuple[str, str, str]]) -> Json:
    listed = [{"name": name, "type": type_, "about": about} for name, type_, about in entries]
    return {"kind": kind, "title": title, "entries": listed}


def _meanings() -> dict[str, str]:
    """Of each property of a vertex."""
    meanings = {"doi": "The first DOI", "licenseUrl": "Address of the licence"}
    for about in PROPERTIES:
        meanings[about.key] = about.comment
        for column, part in zip(about.columns, getattr(about.entry, "_fields", ()), strict=False):
            is_main = column == about.key
            meanings[column] = about.label if is_main else f"{about.label}: {camel_case(part)}"
    return meanings


def _property_graph(language: str) -> list[Json]:
    meanings = _meanings()
    properties = [(name, _TYPES[kind], meanings[name]) for name, kind in vertex_types().items()]
    records = _group("property", "Properties", sorted(properties))
    if language == "mql":
        return [_group("label", "Collection", [_LABEL]), records]
    edges = [(name, "", about.label) for name, about in EDGE_TYPES.items()]
    of_edges = [
        ("via", "text", "The identifier that made the edge"),
        ("relation", "text", "The source's own term for it"),
    ]
    return [
        _group("label", "Label", [_LABEL]),
        records,
        _group("edge", "Edge types", edges),
        _group("property", "Properties of edges", of_edges),
    ]


def _gremlin() -> list[Json]:
    # Loaded on first use, to keep every command's start short.
    from catalake.query.gremlin import predicates, steps

    return [
        _group(kind, title, ((name, "", "") for name in sorted(names)))
        for kind, title, names in (
            ("step", "Steps", steps.NAMES),
            ("predicate", "Predicates", predicates.NAMES),
        )
    ]


def _predicates() -> dict[str, str]:
    """Maps a record whose every value is its property's label, and so learns what goes where."""
    values: dict[str, Any] = {}
    labels = {f"{_SPECIMEN}{about.key}": about.label for about in PROPERTIES}
    for about, value in zip(PROPERTIES, labels, strict=True):
        is_list = isinstance(getattr(Record(), about.attribute), list)
        entry = about.entry(*[value] * len(about.entry._fields)) if about.entry else value
        values[about.attribute] = [entry] if is_list else entry
    values["license"] = Pair(values["license"], values["license"])
    values["identifiers"].append(Pair("doi", "10.5072/specimen"))
    labels |= {"10.5072/specimen": "The first DOI", rdf.DCAT + "Resource": "Always dcat:Resource"}
    found: dict[str, str] = {}
    for subject, predicate, term in rdf.record_triples(Record(**values), ""):
        if isinstance(subject, rdf.Blank):
            found.setdefault(predicate, "Part of a creator, contributor or funding")
        elif isinstance(term, rdf.Blank):
            found.setdefault(predicate, "A blank node with the details")
        else:
            value = term.value if isinstance(term, rdf.Iri | rdf.Time) else str(term)
            is_address = isinstance(term, rdf.Iri) and value.startswith(_SPECIMEN)
            found.setdefault(predicate, labels[value] + (", as an IRI" if is_address else ""))
    return found


def _prefixed(iri: str) -> str:
    prefix = next(name for name, start in rdf.PREFIXES.items() if iri.startswith(start))
    return f"{prefix}:{iri.removeprefix(rdf.PREFIXES[prefix])}"


def _sparql(origin: str) -> list[Json]:
    properties = sorted((_prefixed(iri), "", about) for iri, about in _predicates().items())
    edges = [(_prefixed(p), "", EDGE_TYPES[kind].label) for kind, p in rdf.EDGE_PREDICATES.items()]
    prefixes = [(f"{name}:", "", iri) for name, iri in predeclared(origin).items()]
    return [
        _group("label", "Class", [("dcat:Resource", "", "A live record")]),
        _group("property", "Properties", properties),
        _group("edge", "Edges", edges),
        _group("prefix", "Prefixes, already declared", prefixes),
    ]


def _graphql() -> Json:
    from graphql import GraphQLObjectType, print_schema

    from catalake.query.graphql.schema import SCHEMA

    groups = [
        _group("field", name, ((n, str(f.type), f.description or "") for n, f in of.fields.items()))
        for name, of in SCHEMA.type_map.items()
        if isinstance(of, GraphQLObjectType) and not name.startswith("__")
    ]
    return {"groups": groups, "schema": print_schema(SCHEMA)}


def vocabulary(language: str, origin: str) -> Json:
    if language == "graphql":
        return _graphql()
    if language == "sparql":
        return {"groups": _sparql(origin)}
    return {"groups": _property_graph(language) + (_gremlin() if language == "gremlin" else [])}
