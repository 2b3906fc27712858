"""The formats for reference managers, spreadsheets, the web of data and research reporting."""

from catalake.export import (
    bibtex,
    csl,
    graphml,
    kdsf,
    reference,
    ris,
    schemaorg,
    scholix,
    spreadsheet,
)
from catalake.export.documents import listing
from catalake.export.format import Format
from catalake.export.rdf import rdf_format

FORMATS: dict[str, Format] = {
    "bibtex": listing("application/x-bibtex", "bib", bibtex.many),
    "ris": listing("application/x-research-info-systems", "ris", ris.many),
    "csl": Format("application/vnd.citationstyles.csl+json", "json", csl.one, csl.many),
    "reference": listing("text/x-bibliography", "txt", reference.many),
    "jsonld": Format("application/ld+json", "jsonld", schemaorg.one, schemaorg.many),
    "turtle": rdf_format("text/turtle"),
    "ntriples": rdf_format("application/n-triples"),
    "rdfxml": rdf_format("application/rdf+xml"),
    "rdf-jsonld": rdf_format("application/ld+json"),
    "csv": listing("text/csv", "csv", spreadsheet.many),
    "kdsf": Format("application/x-kdsf+json", "json", kdsf.one, kdsf.many),
    "scholix": listing("application/x-scholix+json", "json", scholix.many),
    "graphml": Format("application/graphml+xml", "graphml", graphml.one, graphml.many),
}
