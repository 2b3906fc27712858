"""The SPARQL 1.1 service description."""

from collections.abc import Iterable

from catalake.export.rdf import write
from catalake.model.rdf import RDF, Blank, Iri, Triple

_SD = "http://www.w3.org/ns/sparql-service-description#"
_FORMATS = "http://www.w3.org/ns/formats/"

TABLE_FORMATS = {
    "application/sparql-results+json": "SPARQL_Results_JSON",
    "application/sparql-results+xml": "SPARQL_Results_XML",
    "text/csv": "SPARQL_Results_CSV",
    "text/tab-separated-values": "SPARQL_Results_TSV",
}
GRAPH_FORMATS = {
    "text/turtle": "Turtle",
    "application/ld+json": "JSON-LD",
    "application/rdf+xml": "RDF_XML",
    "application/n-triples": "N-Triples",
}


def describe_service(origin: str, media_type: str) -> bytes:
    service, dataset, graph = Iri(f"{origin}/sparql"), Blank("dataset"), Blank("graph")
    formats = (TABLE_FORMATS | GRAPH_FORMATS).values()
    triples: Iterable[Triple] = [
        (service, RDF + "type", Iri(_SD + "Service")),
        (service, _SD + "endpoint", service),
        (service, _SD + "supportedLanguage", Iri(_SD + "SPARQL11Query")),
        *((service, _SD + "resultFormat", Iri(_FORMATS + name)) for name in formats),
        (service, _SD + "defaultDataset", dataset),
        (dataset, RDF + "type", Iri(_SD + "Dataset")),
        (dataset, _SD + "defaultGraph", graph),
        (graph, RDF + "type", Iri(_SD + "Graph")),
    ]
    return write(triples, media_type, {"rdf": RDF, "sd": _SD, "formats": _FORMATS})
