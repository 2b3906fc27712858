"""Records, and small sets of other triples, as RDF documents."""

from collections.abc import Iterable, Iterator

from catalake.export.documents import json_array, to_text
from catalake.export.format import Format, Item, Options
from catalake.model import rdf
from catalake.model.rdf import Blank, Iri, Term, Time, Triple
from catalake.model.record import Json

SYNTAXES = {
    "text/turtle": "turtle",
    "application/ld+json": "json-ld",
    "application/rdf+xml": "xml",
    "application/n-triples": "nt",
}


def write(triples: Iterable[Triple], media_type: str, prefixes: dict[str, str]) -> bytes:
    # Imported here, so that the server starts sooner.
    import rdflib

    def node(term: Term) -> rdflib.term.Identifier:
        if isinstance(term, Iri):
            return rdflib.URIRef(term.value)
        if isinstance(term, Blank):
            return rdflib.BNode(term.label)
        if isinstance(term, Time):
            return rdflib.Literal(term.value, datatype=rdflib.XSD.dateTime)
        return rdflib.Literal(term)

    graph = rdflib.Graph(bind_namespaces="none")
    for prefix, namespace in prefixes.items():
        graph.bind(prefix, namespace)
    for subject, predicate, value in triples:
        graph.add((node(subject), rdflib.URIRef(predicate), node(value)))
    return graph.serialize(format=SYNTAXES[media_type], encoding="utf-8", context=prefixes)


def _triples(item: Item, origin: str, *, with_incoming: bool) -> list[Triple]:
    def named(node: Blank) -> Blank:
        return Blank("b" + node.label)  # XML allows no digit at the start.

    own = item.record.record_id
    triples: list[Triple] = [
        (named(s) if isinstance(s, Blank) else s, p, named(o) if isinstance(o, Blank) else o)
        for s, p, o in rdf.record_triples(item.record, origin)
    ]
    for other in item.relations:
        if other.is_out:
            triples.append(rdf.edge_triple(own, other.type, other.record_id, origin))
        elif with_incoming:
            triples.append(rdf.edge_triple(other.record_id, other.type, own, origin))
    # What is said of one subject stands together, the record first.
    return sorted(dict.fromkeys(triples), key=lambda triple: triple[0] != triples[0][0])


def _n_triples(groups: Iterable[list[Triple]]) -> Iterator[str]:
    from catalake.index.rdf.loading import n_triples

    return (n_triples(triples).decode() for triples in groups)


def _serialised(lines: str, media_type: str) -> str:
    from pyoxigraph import RdfFormat, parse, serialize

    triples = parse(lines, RdfFormat.N_TRIPLES, lenient=True)
    syntax = RdfFormat.from_media_type(media_type)
    return (serialize(triples, format=syntax, prefixes=rdf.PREFIXES) or b"").decode()


def _turtle(groups: Iterable[list[Triple]]) -> Iterator[str]:
    yield "".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in rdf.PREFIXES.items())
    for lines in _n_triples(groups):
        yield "\n" + _serialised(lines, "text/turtle").split("\n", len(rdf.PREFIXES))[-1]


def _rdf_xml(groups: Iterable[list[Triple]]) -> Iterator[str]:
    start, newline, end = _serialised("", "application/rdf+xml").rpartition("\n")
    yield start
    for lines in _n_triples(groups):
        body = _serialised(lines, "application/rdf+xml")[len(start) : -len(newline + end)]
        yield body.replace("\r", "&#13;")  # A parser would read a line feed.
    yield f"\n{end}\n"


def _compact(iri: str) -> str:
    prefixes = rdf.PREFIXES.items()
    return next(f"{name}:{iri[len(start) :]}" for name, start in prefixes if iri.startswith(start))


def _json_id(node: Iri | Blank) -> Json:
    return {"@id": node.value if isinstance(node, Iri) else f"_:{node.label}"}


def _json_value(term: Term) -> Json | str | int:
    if isinstance(term, Iri | Blank):
        return _json_id(term)
    return {"@type": "xsd:dateTime", "@value": term.value} if isinstance(term, Time) else term


def _json_nodes(triples: list[Triple]) -> Iterator[str]:
    subjects: dict[Iri | Blank, dict[str, list[object]]] = {}
    for subject, predicate, value in triples:
        properties = subjects.setdefault(subject, {})
        if predicate == rdf.RDF + "type" and isinstance(value, Iri):
            properties.setdefault("@type", []).append(_compact(value.value))
        else:
            properties.setdefault(_compact(predicate), []).append(_json_value(value))
    for subject, properties in subjects.items():
        single = {key: values[0] for key, values in properties.items() if len(values) == 1}
        yield to_text(_json_id(subject) | properties | single)


def _json_ld(groups: Iterable[list[Triple]]) -> Iterator[str]:
    nodes = (node for triples in groups for node in _json_nodes(triples))
    return json_array(nodes, f'{{"@context": {to_text(rdf.PREFIXES)}, "@graph": ', "}")


_WRITERS = {
    "turtle": (_turtle, "ttl"),
    "json-ld": (_json_ld, "jsonld"),
    "xml": (_rdf_xml, "rdf"),
    "nt": (_n_triples, "nt"),
}


def rdf_format(media_type: str) -> Format:
    writer, suffix = _WRITERS[SYNTAXES[media_type]]

    def one(item: Item, options: Options) -> str:
        return "".join(writer([_triples(item, options.origin, with_incoming=True)]))

    def many(items: Iterable[Item], options: Options) -> Iterator[str]:
        return writer(_triples(item, options.origin, with_incoming=False) for item in items)

    return Format(media_type, suffix, one, many)
