"""A record as the protocol shows it: header, metadata and provenance, from one revision alone."""

from collections.abc import Iterator, Sequence
from urllib.parse import quote

from lxml import etree

from catalake.errors import NoOriginalError, UnavailableError
from catalake.export import dublin_core, original
from catalake.export.datacite_xml import KERNEL
from catalake.export.xml import Schema, element, parent
from catalake.model.batching import batched
from catalake.model.formats import FAMILY_OF
from catalake.model.identifiers import web_address
from catalake.model.record import Record
from catalake.oai.formats import MAPPED, MetadataFormat
from catalake.oai.listing import Entry
from catalake.store.graph import RESTORING, Graph
from catalake.store.records import read_revisions

_PROVENANCE = Schema(
    "http://www.openarchives.org/OAI/2.0/provenance",
    "http://www.openarchives.org/OAI/2.0/provenance.xsd",
)
_SCHEMAS = original.SCHEMAS | {"dc": dublin_core.OAI_DC, "datacite": KERNEL}
_URI = etree.XMLSchema(
    etree.XML(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema">'
        '<element name="u" type="anyURI"/></schema>'
    )
)
# An original may have 8 MB.
_RECORDS_PER_READ = 50


def is_uri(text: str) -> bool:
    """As far as the protocol's schemas ask."""
    return _URI.validate(etree.XML(element("u", text)))


def repository_id(catalog_id: str) -> str:
    """It must look like a domain, and outlast any address. No one can register this one."""
    return f"catalake-{catalog_id[:12]}.invalid"


def header(entry: Entry, repository: str) -> str:
    children = [
        element("identifier", f"oai:{repository}:{entry.record_id}"),
        element("datestamp", entry.datestamp),
        element("setSpec", entry.source_set),
        element("setSpec", entry.type_set),
    ]
    return parent("header", children, status="deleted" if entry.is_deleted else None)


def _provenance(record: Record, header_id: str, datestamp: str, *, is_altered: bool) -> str:
    if not (source := record.source):
        return ""
    is_address = web_address(source) == source
    identifier = header_id or record.source_id or record.record_id
    schema = _SCHEMAS.get(FAMILY_OF.get(record.metadata_format or "", ""))
    children = [
        element("baseURL", source if is_address else f"urn:x-catalake:source:{quote(source, '')}"),
        element("identifier", identifier if is_uri(identifier) else quote(identifier, "")),
        # The source's own is not kept, and can be no later.
        element("datestamp", datestamp),
        element("metadataNamespace", schema and schema.namespace),
    ]
    altered = str(is_altered).lower()
    origin = parent("originDescription", children, harvestDate=datestamp, altered=altered)
    return parent("provenance", [origin], **_PROVENANCE.declared())


def _terms(record: Record) -> str:
    inserted = None if record.source else "Inserted into this catalog, not taken from a source."
    return dublin_core.container(
        {
            "description": [inserted],
            "publisher": [record.data_steward],
            "rights": [record.source_rights],
        }
    )


def _body(record: Record, header_id: str, entry: Entry, format: MetadataFormat) -> list[str]:
    xml, is_altered = format.write(record)
    about = (_provenance(record, header_id, entry.datestamp, is_altered=is_altered), _terms(record))
    return [parent("metadata", [xml]), *(parent("about", [part]) for part in about)]


def records(
    graph: Graph, entries: Sequence[Entry], format: MetadataFormat, repository: str
) -> Iterator[str]:
    """One for each entry."""
    for some in batched(entries, _RECORDS_PER_READ):
        live = [entry.sequence for entry in some if not entry.is_deleted]
        revisions = read_revisions(graph, live, with_originals=format.basis != MAPPED)
        for entry in some:
            revision = revisions.get(entry.sequence)
            if not entry.is_deleted and (not revision or revision[0].record_id != entry.record_id):
                raise UnavailableError(RESTORING)
            try:
                body = _body(*revision, entry, format) if revision else []
            except NoOriginalError:
                # A copy from a faulty catalog. To the protocol, it is gone in this format.
                body = []
            yield parent("record", [header(entry._replace(is_deleted=not body), repository), *body])
