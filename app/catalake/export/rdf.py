"""Single records, and other small sets of triples, as RDF documents written by rdflib."""

from collections.abc import Iterable, Sequence

from catalake.model import rdf
from catalake.model.rdf import Blank, Iri, Term, Time, Triple
from catalake.model.record import Record
from catalake.store.edges import Relation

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


def to_rdf(record: Record, relations: Sequence[Relation], origin: str, media_type: str) -> bytes:
    triples = list(rdf.record_triples(record, origin))
    for other in relations:
        start, end = record.record_id, other.record_id
        if not other.is_out:
            start, end = end, start
        triples.append(rdf.edge_triple(start, other.type, end, origin))
    return write(triples, media_type, rdf.PREFIXES)
