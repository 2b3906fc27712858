"""The five families of metadata formats, and the names that they go by."""

from typing import NamedTuple


class Format(NamedTuple):
    family: str
    title: str
    names: tuple[str, ...]
    """OAI-PMH metadata prefixes. The first is a record's `metadataFormat` unless one is given."""


FORMATS = {
    entry.family: entry
    for entry in (
        Format("datacite", "DataCite", ("datacite", "oai_datacite")),
        Format("dc", "DublinCore", ("oai_dc", "dc")),
        Format("lido", "LIDO", ("lido",)),
        Format("marc", "MARC", ("marc21", "marcxml", "marc")),
        Format("mods", "MODS", ("mods", "rawmods")),
    )
}

FAMILY_OF = {name: entry.family for entry in FORMATS.values() for name in entry.names}
