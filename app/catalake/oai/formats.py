"""The metadata formats, by prefix."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from catalake.export import original
from catalake.export.datacite_xml import KERNEL, VERSION, to_datacite_xml
from catalake.export.dublin_core import OAI_DC, to_dublin_core
from catalake.export.xml import Schema, element, parent
from catalake.model.record import Record

MAPPED = "mapped"

_OAI_DATACITE = Schema(
    "http://schema.datacite.org/oai/oai-1.1/", "http://schema.datacite.org/oai/oai-1.1/oai.xsd"
)


class MetadataFormat(NamedTuple):
    schema: Schema
    basis: str
    """`MAPPED`, or the family of the original that it serves."""
    write: Callable[[Record], tuple[str, bool]]
    """Gives the XML, and whether that differs from what the source gave."""


def _wrapped(record: Record) -> str:
    children = [
        element("schemaVersion", VERSION),
        # DataCite's name for the member that registered the DOI, which no record states.
        element("datacentreSymbol", None),
        parent("payload", [to_datacite_xml(record)]),
    ]
    return parent("oai_datacite", children, **_OAI_DATACITE.declared())


def _mapped(schema: Schema, write: Callable[[Record], str]) -> MetadataFormat:
    return MetadataFormat(schema, MAPPED, lambda record: (write(record), True))


def _original(family: str) -> MetadataFormat:
    write = partial(original.conformed, family=family)
    return MetadataFormat(original.SCHEMAS[family], family, write)


PREFIXES = {
    "oai_dc": _mapped(OAI_DC, to_dublin_core),
    "oai_datacite": _mapped(_OAI_DATACITE, _wrapped),
    "datacite": _mapped(KERNEL, to_datacite_xml),
    "marc21": _original("marc"),
    "marcxml": _original("marc"),
    "mods": _original("mods"),
    "lido": _original("lido"),
}
